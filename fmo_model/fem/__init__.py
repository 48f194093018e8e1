"""Linear elasticity by finite elements: loads, assembly, factorization, responses, adjoint."""
