"""Step 2: starting a plan's halves and watching them."""
