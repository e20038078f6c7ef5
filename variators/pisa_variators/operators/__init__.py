"""Variation operators, each working on a whole batch."""
