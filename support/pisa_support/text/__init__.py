"""Reading text as people save it, and writing files that other programs read."""
