"""Lower bounds on the mass and proofs of infeasibility, from the dual of a convex relaxation."""
