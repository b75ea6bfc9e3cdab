"""Keeps users' text from being read as anything else."""

from collections.abc import Sequence

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def spreadsheet_text(text: str) -> str:
    """For CSV: an apostrophe stops a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def distinct_names(names: Sequence[str]) -> list[str]:
    """A query may give two columns one name, which a frame or a JSON object cannot hold."""
    found: list[str] = []
    for name in names:
        while name in found:
            name += "_1"
        found.append(name)
    return found
