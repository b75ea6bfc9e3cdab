"""Processes that compute chunks. Many books mean many small calls, and threads would only queue
for the interpreter's lock."""

import pickle
import subprocess
import sys
from contextlib import ExitStack, suppress
from queue import SimpleQueue

from flows.pipeline.request import Request
from flows.pipeline.steps import worker_count
from risk.results import Results, compute_chunk
from risk.results.chunk import Chunk
from storage.config.project import Config

_BOOKS_EACH = 25  # fewer do not repay starting a process
_MOST = 8
_FAILED = (
    "a helper process ended early, so the run computed its share itself, more slowly. "
    "If memory is short, lower compute.workers"
)


class Helpers:
    def __init__(self, count: int, stack: ExitStack) -> None:
        """They last until `dismiss`, or until `stack` closes."""
        self._all: list[subprocess.Popen[bytes]] = []
        self._free: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        self._failed = False
        for _ in range(count):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.engines.helper_process", __file__],
                stdin=subprocess.PIPE,  # it ends when this closes
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            stack.callback(_stop, helper)
            self._all.append(helper)
            self._free.put(helper)

    def compute(self, chunk: Chunk) -> Results:
        """What a helper fails at is done here, so that a real error is raised here too."""
        helper = self._free.get()
        try:
            return _ask(helper, chunk)
        except Exception:
            self._failed = True
            helper.kill()
        finally:
            self._free.put(helper)
        return compute_chunk(chunk)

    def dismiss(self) -> list[str]:
        """The later steps can use their memory. Returns warnings."""
        for helper in self._all:
            helper.kill()
        return [_FAILED] if self._failed else []


def start_helpers(request: Request, config: Config, stack: ExitStack) -> Helpers | None:
    count = min(worker_count(config), len(config.portfolios) // _BOOKS_EACH, _MOST)
    if count > 1 and not request.cluster(config):
        with suppress(OSError):
            return Helpers(count, stack)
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
