"""A Prefect server on the loopback address, for when none is configured.

Prefect can start a temporary one itself. This one starts while the command reads its files, says
nothing on the terminal, and cannot outlive the process that started it, however that ends.
"""

import atexit
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from storage.errors import TailwatchError

HOST = "127.0.0.1"
_LONGEST_STOP = 10  # seconds


def _apart() -> dict[str, Any]:
    """Ctrl-C must not reach the server, which has yet to record the run's end."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class LocalServer:
    """With a port, a whole server with its scheduler and UI. Without, one that only records."""

    def __init__(self, port: int = 0) -> None:
        self._url = ""
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "flows.engines.server_process", str(port)],
            stdin=subprocess.PIPE,  # it stops when this closes
            stdout=subprocess.PIPE,
            stderr=None if port else self._log,
            **_apart(),
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def url(self) -> str:
        """Waits until the server answers."""
        if not self._url:
            assert self._process.stdout
            seconds = float(os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"])
            with ThreadPoolExecutor(1) as reader:  # a plain read would not end on Ctrl-C
                line = reader.submit(self._process.stdout.readline)
                try:
                    wait([line], seconds)
                finally:
                    if not line.done():
                        self._process.kill()
            port = line.result().decode().strip()
            if not port:
                self._process.wait()
                self._log.seek(0)
                said = re.findall(
                    r"(?m)^[\w.]*Error: .*", self._log.read().decode(errors="replace")
                )
                raise TailwatchError(
                    f"Prefect's server did not start{f' ({said[0]})' if said else ''}. "
                    "Mend that, set PREFECT_HOME to a new folder, or use `run --direct`."
                )
            self._url = f"http://{HOST}:{port}/api"
            _bypass_proxies()
        return self._url

    def ask_to_stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()

    def stop(self) -> None:
        assert self._process.stdout
        self.ask_to_stop()
        try:
            self._process.wait(_LONGEST_STOP)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._process.stdout.close()
        self._log.close()


_temporary: LocalServer | None = None  # kept for the process's life: a notebook starts it once


def prepare_server() -> None:
    """Start a temporary server if one may be needed.

    Only Prefect knows whether a profile names a server, and importing it takes a second. So the
    new process looks for itself, and ends if there is one.
    """
    if not os.environ.get("PREFECT_API_URL") and "prefect" not in sys.modules:
        _temporary_server()


def release_server() -> None:
    """For a process that runs no other flow: a temporary server may stop while it finishes."""
    if _temporary:
        _temporary.ask_to_stop()


def keep_off_the_terminal() -> None:
    """Prefect's log still goes to its server. Here it would only repeat the progress."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
    logging.raiseExceptions = False


def _temporary_server() -> LocalServer:
    global _temporary
    if _temporary is None or not _temporary.alive:
        _temporary = LocalServer()
        atexit.register(_temporary.stop)
    return _temporary


def is_temporary(url: str) -> bool:
    return _temporary is not None and _temporary.alive and _temporary.url() == url


@contextmanager
def reachable_server(meanwhile: Callable[[], None]) -> Iterator[None]:
    """Within this, Prefect talks to the configured server, or else to a temporary one."""
    from prefect.context import FlowRunContext
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    if FlowRunContext.get():  # called from a user's own flow, which has a server
        yield
    elif PREFECT_API_URL.value():
        check_server()
        yield
    else:
        temporary = _temporary_server()
        meanwhile()
        # It may be busy for a moment, but one that has ended does not come back.
        url, retries = temporary.url(), min(PREFECT_CLIENT_MAX_RETRIES.value(), 3)
        with temporary_settings({PREFECT_API_URL: url, PREFECT_CLIENT_MAX_RETRIES: retries}):
            yield


def check_server() -> None:
    import httpx
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client({"timeout": 20}, sync_client=True) as client,
        ):
            if "html" in client.request("GET", "/health").headers.get("content-type", ""):
                raise ValueError  # the address of the UI, or a login page
            # Prefect's own server tells anyone its health. Cloud may not know this route.
            try:
                client.hello()
            except httpx.HTTPStatusError as error:
                if _status(error) == 401:
                    raise
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        status = _status(error)
        reason = f"HTTP {status}" if status else type(error).__name__
        raise TailwatchError(
            refusal(error)
            or f"No Prefect server answers at {PREFECT_API_URL.value().rpartition('@')[2]} "
            f"({reason}). Start it, correct or unset PREFECT_API_URL, or use `run --direct`."
        ) from None


def refusal(error: BaseException) -> str | None:
    """What to do, if the error is that Prefect refused the login."""
    from prefect.settings import PREFECT_API_URL

    if (status := _status(error)) not in (401, 403):
        return None
    return (
        f"Prefect at {(PREFECT_API_URL.value() or HOST).rpartition('@')[2]} refused the login "
        f"(HTTP {status}). For Prefect Cloud, set PREFECT_API_KEY to a key of this workspace that "
        "has not expired, or run `prefect cloud login`. For your own server, set "
        "PREFECT_API_AUTH_STRING to its user:password. Or use `run --direct`."
    )


def _status(error: BaseException | None) -> int | None:
    if error is None:
        return None
    status = getattr(getattr(error, "response", None), "status_code", None)
    return status or _status(error.__cause__)


def _bypass_proxies() -> None:
    """An office's proxy cannot reach this machine's loopback address."""
    from urllib.request import getproxies

    proxies = getproxies()  # on Windows and macOS the system's, unless a variable names one
    listed = proxies.pop("no", "")
    if proxies and listed != "*" and HOST not in listed.split(","):
        for scheme, url in proxies.items():  # our variable would hide the system's
            os.environ.setdefault(f"{scheme}_proxy", url)
        os.environ["no_proxy"] = f"{listed},{HOST}".lstrip(",")
