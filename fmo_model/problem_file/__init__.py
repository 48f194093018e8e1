"""The problem file: a problem stated in TOML, and how to solve it."""
