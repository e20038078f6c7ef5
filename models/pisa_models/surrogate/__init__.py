"""Predicting outputs by name, and what a candidate is worth."""
