"""What a project's deployment is called and when it runs, for `serve` and for prefect.yaml."""

import hashlib
import os
import re
from pathlib import Path

from flows.pipeline.request import Request, read_inputs
from storage.errors import InputError


def describe(config: Path) -> dict[str, str]:
    """Reads the project's files as a run would, so that a mistake shows now and not tonight."""
    settings = read_inputs(Request("daily", config)).config
    # Workers run elsewhere, so the path is absolute. The file may be a link, and its own paths
    # start from where the link is.
    path = settings.file.path.parent.resolve() / settings.file.path.name
    folder = re.sub(r"[^a-z0-9]+", "-", path.parent.name.lower()).strip("-")[:40] or "project"
    digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:6]
    return {
        "name": f"{folder}-{digest}",
        "config": str(path),
        "cron": settings.schedule.cron,
        "timezone": settings.schedule.timezone,
    }


def project() -> dict[str, str]:
    """The build step of prefect.yaml."""
    try:
        return describe(Path(os.environ.get("TAILWATCH_CONFIG") or "tailwatch.yaml").expanduser())
    except InputError as error:
        message = str(error).replace("--config", "the variable TAILWATCH_CONFIG")
        raise SystemExit(f"error: {message}") from None  # Prefect would bury it in a traceback
