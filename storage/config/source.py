"""A file's settings from outside a configuration: the command line, or a function's arguments."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from storage.config.file import ConfigFile, parse_config
from storage.config.messages import explained
from storage.sources.spec import FileSource, LevelSource, QuoteSource

_PLACE = Path("settings")


def typed_settings(lines: Iterable[str]) -> dict[str, Any]:
    """Settings as the configuration spells them, such as `date_order: dmy`."""
    text = "\n".join(lines)
    return parse_config(_PLACE, text, example="such as `date_order: dmy`").values if text else {}


def file_source(path: str | Path, settings: Mapping[str, Any] | None = None) -> FileSource:
    values = {**(settings or {}), "path": str(path)}
    kind: type[FileSource] = QuoteSource if "date" in values else FileSource
    if values.get("unit") == "basis_points":
        kind = LevelSource
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise explained(error, ConfigFile(_PLACE, values, {}), kind) from None
