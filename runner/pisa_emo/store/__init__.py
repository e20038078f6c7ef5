"""Step 3: the run's folder."""
