"""The status and detail of each date in a range."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from risk.arrays import Bools, Floats, Texts


class Status(IntEnum):
    OK = 0
    STALE = 1
    INCOMPLETE = 2
    INSUFFICIENT_HISTORY = 3
    MISSING_DATA = 4
    NOT_APPLICABLE = 5
    FAILED = 6


_NAMED = 5  # a detail lists at most this many names
_LAST_USABLE = int(Status.INCOMPLETE)  # numpy is slow to compare with an enumeration


@dataclass(frozen=True)
class Remarks:
    """Arrays of length D, filled in as a forecast is made. `where` is a mask, or one bool."""

    status: np.ndarray  # int8
    detail: Texts  # "" where there is nothing to say
    coverage: Floats  # the share of the book that has a model; NaN where that is not known

    @classmethod
    def none(cls, size: int) -> "Remarks":
        return cls(np.zeros(size, np.int8), np.full(size, "", object), np.ones(size))

    @classmethod
    def joined(cls, runs: Sequence["Remarks"]) -> "Remarks":
        return cls(*map(np.concatenate, zip(*(vars(run).values() for run in runs), strict=True)))

    @property
    def usable(self) -> Bools:
        """Where the date has numbers."""
        return self.status <= _LAST_USABLE

    def take(self, index: Any) -> "Remarks":
        return Remarks(*(array[index].copy() for array in vars(self).values()))

    def note(self, where: Bools | bool, text: str | Texts) -> None:
        """Add to the detail of dates that keep their numbers."""
        at = np.flatnonzero(where & self.usable)
        if at.size:
            old, new = self.detail[at], text if isinstance(text, str) else text[at]
            self.detail[at] = np.where(old == "", old, old + "; ") + new

    def qualify(self, where: Bools | bool, status: Status, text: str | Texts) -> None:
        """Give dates that keep their numbers a status other than ok. The gravest stands."""
        self.note(where, text)
        self.status[where & (self.status < int(status))] = status

    def refuse(self, where: Bools | bool, status: Status, text: str | Texts) -> None:
        """Give dates no numbers. The first reason stands."""
        at = np.flatnonzero(where & self.usable)
        self.status[at] = status
        self.detail[at] = text if isinstance(text, str) else text[at]

    def absorb(self, other: "Remarks") -> None:
        """Take on the notes and refusals of another view of the same dates."""
        refused = ~other.usable & self.usable
        self.status[refused], self.detail[refused] = other.status[refused], other.detail[refused]
        self.note(other.detail != "", other.detail)


def abridged(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def worded(values: np.ndarray, word: Callable[[Any], str]) -> Texts:
    """Turn each value into text, calling `word` once for each distinct one."""
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([word(value) for value in distinct], dtype=object)[index]


def named(where: Bools, names: Sequence[str], wording: str) -> tuple[Bools, np.ndarray | str]:
    """From a (D, len(names)) mask: the dates with any, and `wording` filled with their names."""
    if not where.any():
        return np.zeros(len(where), bool), ""
    patterns, index = np.unique(where, axis=0, return_inverse=True)
    lists = ([*dict.fromkeys(names[i] for i in np.flatnonzero(row).tolist())] for row in patterns)
    texts = np.array([wording.format(abridged(some)) for some in lists], object)
    return where.sum(axis=1) > 0, texts[index]
