"""Ask and tell: a run whose caller does the evaluating."""
