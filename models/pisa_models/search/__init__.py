"""A problem during one run: which designs are tried, and getting them evaluated."""
