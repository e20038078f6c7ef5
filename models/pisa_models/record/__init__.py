"""The log of evaluations, and what is derived from it."""
