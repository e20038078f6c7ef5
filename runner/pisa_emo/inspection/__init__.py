"""Looking at a run from outside, alive or not: `pisa status` and `pisa view`."""
