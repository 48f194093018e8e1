"""Meshes: reference cells, built-in shapes, selections and file readers."""
