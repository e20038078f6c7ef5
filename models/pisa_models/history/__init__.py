"""The log, and the designs that it gives under a problem."""
