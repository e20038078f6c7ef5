"""Variators: problems, variation operators, and the evaluation of users' own models."""
