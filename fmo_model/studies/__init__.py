"""Studies: many runs of one problem, to compare methods or to sweep parameters."""
