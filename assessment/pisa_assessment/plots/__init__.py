"""Figures. Only `Figure` objects are used, so no window or global state is touched."""
