"""Formulations: ways to turn a problem with many local limits into a sequence of problems."""
