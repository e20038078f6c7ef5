"""The PISA protocol, and the text and process handling that every other package needs."""

__version__ = "0.1.0"
