"""How the command's process ends: promptly, also after Ctrl-C or SIGTERM."""

import atexit
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

INTERRUPTED = 130
_GRACE = 8  # seconds to tidy up. A store survives any kill, so nothing more is owed to it.
_MESSAGE = "Interrupted. The last published results stand, and the next run resumes."


def run_and_exit(command: Callable[[], int]) -> NoReturn:
    interrupted = threading.Event()

    def interrupt(*_: Any) -> None:
        if not interrupted.is_set():
            interrupted.set()
            # Compiled code can swallow the exception, or turn it into another.
            deadline = threading.Timer(_GRACE, os._exit, [INTERRUPTED])
            deadline.daemon = True
            deadline.start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    try:
        status = command()
    except BaseException:
        if not interrupted.is_set():
            raise
        print(_MESSAGE, file=sys.stderr)
        status = INTERRUPTED
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    with suppress(BrokenPipeError):
        sys.stdout.flush()
    atexit._run_exitfuncs()  # among them, stopping a temporary Prefect server
    # Waits neither for chunks that are still being computed, nor for Python to unload Prefect.
    os._exit(status)
