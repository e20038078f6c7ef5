"""A comparison in words, tables and figures."""

from pisa_assessment.report.writing import write_report

__all__ = ["write_report"]
