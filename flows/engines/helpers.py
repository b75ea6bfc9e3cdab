"""Processes that compute chunks. Many books mean many small calls, and threads would only queue
for the interpreter's lock."""

import pickle
import subprocess
import sys
from contextlib import ExitStack, suppress
from queue import SimpleQueue

from flows.pipeline.request import Inputs
from flows.pipeline.steps import worker_count
from risk.results import Results, compute_chunk
from risk.results.chunk import Chunk

_BOOKS_EACH = 25  # fewer do not repay starting a process
_MOST = 8


class Helpers:
    def __init__(self, count: int, stack: ExitStack) -> None:
        """They last until `stack` closes."""
        self._free: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for _ in range(count):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.engines.helper_process", __file__],
                stdin=subprocess.PIPE,  # it ends when this closes
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            stack.callback(_stop, helper)
            self._free.put(helper)

    def compute(self, chunk: Chunk) -> Results:
        """What a helper fails at is done here, so that a real error is raised here too."""
        helper = self._free.get()
        try:
            return _ask(helper, chunk)
        except Exception:
            helper.kill()
        finally:
            self._free.put(helper)
        return compute_chunk(chunk)


def start_helpers(inputs: Inputs, stack: ExitStack) -> Helpers | None:
    count = min(worker_count(inputs), len(inputs.portfolios) // _BOOKS_EACH, _MOST)
    with suppress(OSError):
        return Helpers(count, stack) if count > 1 and not inputs.compute.dask else None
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
