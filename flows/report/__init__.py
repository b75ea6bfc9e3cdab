"""The morning report: one HTML file that works offline."""

from flows.report.writing import write_report

__all__ = ["write_report"]
