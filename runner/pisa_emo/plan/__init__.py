"""Step 1: from what the user asked for to a checked plan."""
