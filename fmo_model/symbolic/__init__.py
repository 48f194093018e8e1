"""The symbolic layer: design variables, expressions, constraints and problems."""
