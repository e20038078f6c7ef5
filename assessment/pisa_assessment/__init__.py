"""Comparing fronts: `load`, `compare` and `write_report`.

The single measures are in `indicators` and `statistics`, and choosing a design in `picking`.
"""

from pisa_assessment.comparison import Comparison, compare
from pisa_assessment.loading import load
from pisa_assessment.report import write_report
from pisa_assessment.runs import Run

__all__ = ["Comparison", "Run", "compare", "load", "write_report"]
