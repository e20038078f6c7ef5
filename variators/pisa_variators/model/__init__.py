"""Users' own problems: describing them, evaluating them and logging every result."""
