"""Processes that compute chunks beside this one. Many books mean many small calls, and threads
would only queue for the interpreter's lock."""

import pickle
import subprocess
import sys
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from threading import Thread

from flows.engines.server import apart
from flows.pipeline.request import Inputs
from flows.pipeline.steps import worker_count
from risk.results import Results, compute_chunk
from risk.results.chunk import Chunk

_BOOKS_EACH = 25  # fewer do not repay starting a process
_MOST = 7


class Helpers:
    """A chunk goes to whichever is free first: a helper that has started, or this process."""

    def __init__(self, count: int, stack: ExitStack) -> None:
        self._free: SimpleQueue[subprocess.Popen[bytes] | None] = SimpleQueue()
        self._free.put(None)
        for _ in range(count):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.engines.helper_process"],
                stdin=subprocess.PIPE,  # it ends when this closes
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                **apart(),
            )
            stack.callback(_stop, helper)
            Thread(target=self._enlist, args=(helper,), daemon=True).start()

    def _enlist(self, helper: subprocess.Popen[bytes]) -> None:
        assert helper.stdout
        with suppress(ValueError):  # the run is over
            self._free.put(helper if helper.stdout.read(1) else None)

    def compute(self, chunk: Chunk) -> Results:
        """What a helper fails at is done here, so that any error is raised here too."""
        helper = self._free.get()
        try:
            if helper:
                with suppress(Exception):
                    return _ask(helper, chunk)
                helper.kill()
                helper = None
            return compute_chunk(chunk)
        finally:
            self._free.put(helper)


def start_helpers(inputs: Inputs, stack: ExitStack) -> Helpers | None:
    """They last until `stack` closes."""
    count = min(worker_count(inputs) - 1, len(inputs.portfolios) // _BOOKS_EACH - 1, _MOST)
    with suppress(OSError):
        return Helpers(count, stack) if count > 0 and not inputs.compute.dask else None
    return None


def _ask(helper: subprocess.Popen[bytes], chunk: Chunk) -> Results:
    assert helper.stdin and helper.stdout
    pickle.dump(chunk, helper.stdin, pickle.HIGHEST_PROTOCOL)
    helper.stdin.flush()
    return pickle.load(helper.stdout)


def _stop(helper: subprocess.Popen[bytes]) -> None:
    helper.kill()
    with suppress(OSError), helper:  # closes its pipes, and waits
        pass
