"""Describing a problem: in Python, in a file, or as pymoo does."""
