"""Comparing and copying the store's files. That grows with its history, so it is begun early."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from itertools import takewhile, zip_longest
from pathlib import Path

from storage import files
from storage.threads import meanwhile

_BLOCK = 1 << 18  # bytes, as in DuckDB's files
_STRIDE = 1 << 23  # on a thread, which waits for the interpreter's lock after each call


def equal(one: Path, other: Path) -> bool:
    if one.stat().st_size != other.stat().st_size:
        return False
    with one.open("rb") as a, other.open("rb") as b:
        return all(x == y for x, y in zip_longest(_blocks(a), _blocks(b)))


def _blocks(file: BufferedReader) -> Iterator[bytearray]:
    """Each in the place of the last, since fresh memory costs more than reading does."""
    block = bytearray(_STRIDE)
    while count := file.readinto(block):
        yield block if count == _STRIDE else block[:count]


class Draft:
    """The next version of a file, under a hidden name until it is whole.

    It starts as a copy of `like`, so that only the blocks that differ from that remain to write.
    """

    def __init__(self, target: Path, like: Path | None = None) -> None:
        self._target, self._path = target, target.with_name(f".{target.name}.partial")
        files.discard(self._path)
        self._wanted = True
        self._started = meanwhile(lambda: self._start(like))

    def _start(self, like: Path | None) -> None:
        if like is None:
            return
        try:
            with like.open("rb") as old, self._path.open("wb") as own:
                for block in takewhile(lambda _: self._wanted, _blocks(old)):
                    own.write(block)
                    os.fsync(own.fileno())  # one large flush would hold up the run's own commits
        except OSError:  # if the cause remains, `finish` reports it
            files.discard(self._path)

    def finish(self, source: Path, mode: int, instead: Path | None = None) -> Path:
        """Put a copy of `source` in the target's place, or at `instead` if a program holds that.

        Returns where it is.
        """
        target = self._target
        try:
            self._stop_copying()
            self._become(source)
            files.sync(self._path)
            self._path.chmod(mode)
            try:
                with _freed_meanwhile(target):
                    files.replace(self._path, target)
            except PermissionError:
                if instead is None:
                    raise
                files.replace(self._path, target := instead)
        finally:
            self.discard()
        files.sync(target.parent)
        return target

    def _become(self, source: Path) -> None:
        self._path.touch()
        with source.open("rb") as new, self._path.open("r+b") as own:
            while block := new.read(_BLOCK):
                if (old := own.read(len(block))) != block:
                    own.seek(-len(old), 1)
                    own.write(block)
            own.truncate()
        self._path.touch()  # the latest of several published files is known by its time

    def discard(self) -> None:
        self._stop_copying()
        files.discard(self._path)

    def _stop_copying(self) -> None:
        self._wanted = False
        self._started.result()


@contextmanager
def _freed_meanwhile(path: Path) -> Iterator[None]:
    """Whoever lets go of a replaced file last waits for its space to be freed."""
    held = None
    if sys.platform != "win32":  # where an open file cannot be replaced
        with suppress(OSError):
            held = path.open("rb")
    try:
        yield
    finally:
        if held:
            meanwhile(held.close)
