"""What to evaluate next, the budget, and the drivers that get it evaluated."""
