"""The configuration file as YAML 1.2: plain values, and the line of each."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from storage.errors import InputError

MAX_BYTES = 5_000_000
MAX_DEPTH = 20
MAX_VALUES = 1_000_000  # with every alias expanded
MAX_PATH = 4000

Place = tuple[str | int, ...]

_SPACES = re.compile(r"""((?<!\w)(?:"[^"\n]*"|'[^'\n]*'))|[\xa0\u2007\u202f]""")
_NULLS = {"", "~", "null", "Null", "NULL"}
_BOOLS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
_INT = re.compile(r"[-+]?(0|[1-9][0-9_]{0,30})")  # a ticker such as 0700 stays text
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9][0-9_]*\.[0-9]*|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    values: dict[str, Any]
    lines: dict[Place, int]

    @property
    def store(self) -> Path:
        """The store's folder, for commands that need nothing else."""
        store = self.values.get("store")
        store = "store" if store is None else store
        if not isinstance(store, str) or not 0 < len(store) <= MAX_PATH or "\0" in store:
            raise self.error(("store",), f"give a folder's path of up to {MAX_PATH} characters")
        return self.path.parent / Path(store).expanduser()

    def where(self, place: Place) -> str:
        known = (place[:size] for size in range(len(place), 0, -1) if place[:size] in self.lines)
        line = self.lines.get(next(known, ()))
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place)[1:]
        return f"{self.path}{f', line {line}' if line else ''}{f': {key}' if key else ''}"

    def error(self, place: Place, problem: str) -> InputError:
        return InputError(f"{self.where(place)}: {problem}.")


def store_of(path: Path) -> Path:
    """The store's folder. It reads no further than that key, since a large file parses slowly."""
    return read_config_file(path, until="store").store


def read_config_file(path: Path, until: str | None = None) -> ConfigFile:
    path = path.absolute()
    try:
        with path.open("rb") as opened:
            raw = opened.read(MAX_BYTES + 1)
    except FileNotFoundError:
        remedy = "Run `tailwatch init` to write one, or name yours with --config."
        raise InputError(f"{path} does not exist. {remedy}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{str(path)[:MAX_PATH]} cannot be read: {reason}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes. Move holdings to positions files.")
    return parse_config(path, _decoded(raw, path), until)


def parse_config(
    path: Path, text: str, until: str | None = None, example: str = "with a `portfolios` key"
) -> ConfigFile:
    file = ConfigFile(path, {}, {})
    if until and until not in text:
        return file
    try:
        return _Builder(file, YAML(typ="safe").parse(text), until).document(example)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        remedy = "Indent with spaces, and quote text that holds a colon or starts with a symbol."
        raise InputError(f"{path}{line}: not valid YAML: {problem}. {remedy}") from None


def _decoded(raw: bytes, path: Path) -> str:
    """As an editor on Windows saves it, or as it was pasted from a web page."""
    utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
    for encoding in ("utf-16",) if utf16 else ("utf-8-sig", "cp1252"):
        with suppress(UnicodeDecodeError):
            return _plain_spaces(raw.decode(encoding))
    raise InputError(f"{path} is not UTF-8 or Windows-1252 text. Save the file as UTF-8.")


def _plain_spaces(text: str) -> str:
    """No-break spaces become spaces, except in quotes: a file's name may have one."""
    return _SPACES.sub(lambda found: found[1] or " ", text)


@dataclass
class _Builder:
    """Builds values from the parser's events, so that a limit stops it as soon as it is passed.

    Keys are always text: a portfolio may be called 2024, and a ticker TRUE.
    """

    file: ConfigFile
    stream: Any
    until: str | None  # a top-level key after which to stop
    anchors: dict[str, tuple[Any, int]] = field(default_factory=dict)
    size: int = 0

    def document(self, example: str) -> ConfigFile:
        found = []
        for event in self.stream:
            if isinstance(event, events.DocumentStartEvent):
                found.append(self._value(next(self.stream), ()))
                if self.until:
                    break
        found = [values for values in found if values is not None]
        if len(found) != 1 or not isinstance(found[0], dict):
            raise self.file.error((), f"give one YAML mapping {example}")
        self.file.values.update(found[0])
        return self.file

    def _value(self, event: Any, place: Place) -> Any:
        if place:
            self.file.lines.setdefault(place, event.start_mark.line + 1)
        if len(place) > MAX_DEPTH:
            raise self.file.error(place[:3], f"nested more than {MAX_DEPTH} deep; flatten it")
        before = self.size
        self.size += 1
        value: Any
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.file.error(place, f"*{event.anchor} names no earlier anchor")
            value, size = self.anchors[event.anchor]
            self.size += size
        elif isinstance(event, events.ScalarEvent):
            value = event.value if event.style or event.tag else _plain(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.stream), events.SequenceEndEvent):
                value.append(self._value(item, (*place, len(value))))
        else:
            value = self._mapping(place)
        if self.size > MAX_VALUES:
            problem = f"over {MAX_VALUES:,} values with aliases expanded; use positions files"
            raise self.file.error(place[:3], problem)
        if event.anchor and not isinstance(event, events.AliasEvent):
            self.anchors[event.anchor] = value, self.size - before
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(key := next(self.stream), events.MappingEndEvent):
            if not isinstance(key, events.ScalarEvent):
                raise self.file.error(place, "a key must be plain text")
            at, line = (*place, key.value), key.start_mark.line + 1
            first, self.file.lines[at] = self.file.lines.get(at), line
            if key.value in own:
                raise self.file.error(at, f"a duplicate of line {first}; rename or remove one")
            own[key.value] = self._value(next(self.stream), at)
            if at == (self.until,):
                break
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self.file.error((*place, "<<"), "only mappings can be merged")
            own = other | own
        return own


def _plain(text: str) -> Any:
    if text in _NULLS or text in _BOOLS:
        return _BOOLS.get(text)
    if _INT.fullmatch(text):
        return int(text.replace("_", ""))
    return float(text.replace("_", "")) if _FLOAT.fullmatch(text) else text
