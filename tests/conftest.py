import os
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

# Prefect reads these when it is imported, here and in every command that a test starts.
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
    PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="120",
    PREFECT_HOME=tempfile.mkdtemp(prefix="tailwatch-prefect-"),
)
for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_PROFILE"):
    os.environ.pop(name, None)

# Each run syncs its store to the disk, which is quicker in memory. A container's may be tiny.
if os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 2e9:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party data that the published figures were computed on."""
    folder = os.environ.get("TAILWATCH_REFERENCE")
    if not folder:
        pytest.skip("TAILWATCH_REFERENCE is not set: this test needs third-party market data")
    assert Path(folder, "data").is_dir(), f"TAILWATCH_REFERENCE={folder} holds no data folder"
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail a test that reaches for another host. yfinance's own transport is C, so block it too."""
    look_up = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if host not in (None, "127.0.0.1", "localhost", "::1", b"127.0.0.1", b"localhost"):
            pytest.fail(f"a test tried to reach {host}")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setattr(
        "curl_cffi.requests.Session.request",
        lambda *args, **kwargs: pytest.fail("a test used yfinance's real transport"),
    )


def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "prefect_server", "webhook"} & set(item.fixturenames):
            item.add_marker("outside")
