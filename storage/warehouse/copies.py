"""Comparing and copying the store's files. They grow with its history, so a run does it meanwhile."""

import shutil
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from storage import files

_T = TypeVar("_T")
_BLOCK = 1 << 18


def meanwhile(call: Callable[[], _T]) -> Future[_T]:
    thread = ThreadPoolExecutor(1)
    future = thread.submit(call)
    thread.shutdown(wait=False)
    return future


def equal(one: Path, other: Path) -> bool:
    if one.stat().st_size != other.stat().st_size:
        return False
    with one.open("rb") as a, other.open("rb") as b:
        while block := a.read(_BLOCK):
            if block != b.read(_BLOCK):
                return False
    return True


class Draft:
    """The next version of a file, under a hidden name until it is whole.

    It starts as a copy of `like`, so that only the blocks that differ from that remain to write.
    """

    def __init__(self, target: Path, like: Path | None = None) -> None:
        self._target, self._path = target, target.with_name(f".{target.name}.partial")
        files.discard(self._path)
        self._started = meanwhile(lambda: self._start(like))

    def _start(self, like: Path | None) -> None:
        try:
            if like:
                shutil.copyfile(like, self._path)
                files.sync(self._path)
        except OSError:  # if the cause remains, `finish` reports it
            files.discard(self._path)

    def finish(self, source: Path, mode: int, instead: Path | None = None) -> Path:
        """Put a copy of `source` in the target's place, or at `instead` if a program holds that.

        Returns where it is.
        """
        target = self._target
        try:
            self._started.result()
            self._become(source)
            files.sync(self._path)
            self._path.chmod(mode)
            try:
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
        with suppress(Exception):
            self._started.result()
        files.discard(self._path)
