"""pydantic's findings, as messages that name the line, the key, the value and the remedy."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from risk.models import method_class
from risk.models.base import Model
from storage.config.file import ConfigFile, Place
from storage.errors import InputError
from storage.sources.spec import FUNCTION_KEYS, FileSource, FunctionSource

_SHOWN = 5
_PLAINER = {
    "dict_type": "should be a mapping of keys to values",
    "model_type": "should be a mapping of keys to values",
    "tuple_type": "should be a list",
    "too_short": "should not be empty",
    "float_type": "should be a number, without quotes, commas or signs such as %",
    "int_type": "should be a whole number",
}


def nearest(word: str, choices: Iterable[str]) -> str:
    names = list(choices)
    near = get_close_matches(word, names, n=1) or [n for n in names if n.lower() == word.lower()]
    more = ", …" if len(names) > 20 else ""
    return f"did you mean {near[0]}?" if near else f"choose one of {', '.join(names[:20])}{more}"


def explained(error: ValidationError, file: ConfigFile, root: type[BaseModel]) -> InputError:
    # A misspelt key comes first, since it may be why another one is missing.
    findings = sorted(error.errors(), key=lambda finding: finding["type"] != "extra_forbidden")
    said: dict[Place, str] = {}
    for finding in findings:
        kind, key = finding["type"], str(finding["loc"][-1])
        place, owner = _located(finding["loc"], file.values, root)
        if kind == "missing":
            problem = f"{key} is missing; add it"
        elif kind == "extra_forbidden":
            keys = [k for k, field in owner.model_fields.items() if k != "folder"]
            keys += ["function"] * (issubclass(owner, FileSource) and _takes_function(place))
            problem = f"unknown key; {nearest(key, keys)}"
        elif any(place == other[: len(place)] for other in said):
            continue  # a list is also too short once its only item is refused
        else:
            problem = _PLAINER.get(kind) or finding["msg"].removeprefix("Value error, ")
            problem = problem.replace("Input should", "should")
            field = owner.model_fields.get(str(place[-1])) if place else None
            if field and field.description:
                problem += f" ({field.description})"
            if not isinstance(finding["input"], dict | list) and place != ("webhook",):
                value = "nothing" if finding["input"] is None else repr(finding["input"])[:80]
                problem = f"got {value}: {problem}"
        said.setdefault(place, problem if problem.endswith(("?", ".")) else problem + ".")
    lines = [f"{file.where(place)}: {problem}" for place, problem in said.items()]
    more = [f"… and {len(lines) - _SHOWN} more."] if len(lines) > _SHOWN else []
    return InputError("\n".join(lines[:_SHOWN] + more))


def _located(
    steps: Iterable[str | int], value: Any, root: type[BaseModel]
) -> tuple[Place, type[BaseModel]]:
    """The steps that exist in the file, and the settings whose key the last of them is."""
    place: list[str | int] = []
    owner, inner, entry = root, root, False
    for step in steps:
        in_list = isinstance(value, list) and isinstance(step, int) and step < len(value)
        if not in_list and not (isinstance(value, dict) and step in value):
            continue
        if inner is Model and not entry and isinstance(value, dict) and "method" in value:
            inner = _method_or_base(value["method"])
        if isinstance(value, dict) and "function" in value and _takes_function(place):
            inner = FunctionSource
        if not entry and not in_list:
            owner = inner
            field = owner.model_fields.get(str(step))
            inner = (field and _settings_in(field.annotation)) or FileSource
            entry = field is not None and str(field.annotation).startswith("dict[")
        else:
            entry = False
        place.append(step)
        value = value[step]
    return tuple(place), owner


def _takes_function(place: Sequence[str | int]) -> bool:
    return len(place) > 1 and place[0] == "data" and place[1] in FUNCTION_KEYS


def _method_or_base(method: Any) -> type[BaseModel]:
    try:
        return method_class(method)
    except ValueError:
        return Model


def _settings_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_settings_in, get_args(annotation))), None)
