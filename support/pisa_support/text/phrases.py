"""Counts and lists in messages."""

import math
from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few, and how many more there are."""
    rest = f" and {len(items) - most:,} more" * (len(items) > most)
    return ", ".join(map(str, items[:most])) + rest


def counted(count: int, noun: str) -> str:
    """'1 row' or '2 rows'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    """Of a chance that is predicted, and so is never certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def change_from(before: float | None, after: float | None) -> str:
    """As a share with three digits; empty where there is none."""
    if before is None or after is None or before == after:
        return "same" * (before == after is not None)
    share = 100 * (after - before) / abs(before) if before else math.nan
    return f"{float(f'{share:.3g}'):+g}%" * math.isfinite(share)
