"""Users' own problems, as a variator."""
