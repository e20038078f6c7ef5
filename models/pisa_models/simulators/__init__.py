"""External programs as models: what goes in, and what is read back."""
