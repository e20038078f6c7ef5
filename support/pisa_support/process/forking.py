"""Whether this process may be forked.

A fork skips the imports, which are most of a short run. But it shares the open files, pipes and
solvers of whatever has run, and inherits threads as dead ones. So only a program of ours is
forked, and only until it runs a user's code.
"""

import sys

_pristine = False


def declare_pristine() -> None:
    """Say that this process is a program of ours, which has just started."""
    global _pristine
    _pristine = True


def note_users_code() -> None:
    """Say that a user's code is about to run here."""
    global _pristine
    _pristine = False


def is_pristine() -> bool:
    """Whether only our own code has run here."""
    return _pristine


def may_fork() -> bool:
    """Only Linux's libraries survive a fork."""
    return _pristine and sys.platform == "linux"
