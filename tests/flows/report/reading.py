"""Writing a project's report, and reading its figures back."""

import re

from flows.report import write_report
from storage.config.project import load_config

HOSTILE = ["=1+1", "</script><b>", "../x", "<!--<script>"]
MARKUP = "<b>%{y}&amp;</b>"


def report_of(project, name="report.html"):
    return write_report(load_config(project.config), project.folder / name)


def figure(text):
    """The first number in a cell, a percentage as a fraction; None if there is none."""
    found = re.match(r"([−+]?)\$?([\d,]+\.?\d*)(%?)", text)
    if not found:
        return None
    sign, digits, percent = found.groups()
    return float(digits.replace(",", "")) * (-1 if sign == "−" else 1) / (100 if percent else 1)
