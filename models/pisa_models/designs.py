"""Designs and outputs, as values by name."""

from typing import Any

Design = dict[str, Any]


class ByPosition(dict[str, Any]):
    """Outputs that came without names, and have those of the problem's order."""
