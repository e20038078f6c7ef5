"""Ranking, density, truncation and sampling, shared by the selectors."""
