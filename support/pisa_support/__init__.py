"""What every package needs: errors, declared parameters, people's files and child processes."""

__version__ = "0.1.0"
