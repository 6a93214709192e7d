"""Turns the package's marked functions into one Cython module. docs/compiled-loops.md says what they may hold."""
