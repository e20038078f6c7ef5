"""Errors that the launcher treats specially."""

from pisa_support.errors import PisaError


class ReplayMismatch(PisaError):
    """A resumed run does not retrace its log."""
