"""The report's entry, which is light to import."""

import os
from pathlib import Path

from pisa_assessment.comparison import Comparison


def write_report(comparison: Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write report.html, with its tables as CSV and LaTeX and its figures as PNG and PDF."""
    # matplotlib takes longer to import than most comparisons take to compute.
    from pisa_assessment.report.page import write_page

    return write_page(comparison, Path(folder))
