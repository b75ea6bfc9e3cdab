"""New projects: an empty one, and the demo. Neither overwrites a file."""

import datetime as dt
from pathlib import Path

import storage
from storage.errors import InputError

CONFIG = "tailwatch.yaml"
DEMO_START = dt.date(2012, 1, 3)

_TEMPLATES = Path(__file__).parent
_SAMPLE = Path(storage.__file__).parent / "sample"


def write_project(folder: Path) -> Path:
    if (folder / CONFIG).exists():
        raise InputError(f"{folder / CONFIG} exists already. Edit it, or name another folder.")
    _copy(_TEMPLATES / "init.yaml", folder / CONFIG)
    return folder / CONFIG


def write_demo(folder: Path) -> Path:
    """A demo that is there already is kept, with any changes made to it."""
    config, template = folder / CONFIG, _TEMPLATES / "demo.yaml"
    files = {folder / "data" / file.name: file for file in sorted(_SAMPLE.iterdir())}
    ours = config.is_file() and config.read_bytes()[:19] == template.read_bytes()[:19]
    for path in (config, *files):
        if (
            not ours
            and path.exists()
            and path.read_bytes() != files.get(path, template).read_bytes()
        ):
            raise InputError(f"{path} exists already, and is not the demo's. Name another folder.")
    for target, source in (files | {config: template}).items():
        if not target.exists():
            _copy(source, target)
    return config


def _copy(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(source.read_bytes())
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None
