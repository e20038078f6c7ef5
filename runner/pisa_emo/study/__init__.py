"""Many runs from one file: selectors × variators × seeds."""
