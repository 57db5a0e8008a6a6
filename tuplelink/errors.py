"""Errors that name something the caller can put right."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

_Model = TypeVar("_Model", bound=BaseModel)
_CLOSE = 0.65  # the likeness of a short name with two letters swapped


class InputError(ValueError):
    """The tables, options or costs cannot be used. The message names the cause."""


class LimitError(InputError):
    """The input is past a settable limit."""


class TuplelinkWarning(UserWarning):
    """The result may not be what was meant. The message says why, and what to set."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A question to put after a name that is not known, or nothing."""
    by_spelling = {other.casefold(): other for other in known}
    close = get_close_matches(name.casefold()[:200], by_spelling, 1, _CLOSE)
    return f" (did you mean {by_spelling[close[0]]!r}?)" if close else ""


def quoted(names: Iterable[str]) -> str:
    """As in a sentence: 'a', 'b' and 'c'."""
    *first, last = [*map(repr, names)] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """`what` leads up to the name, as in "crm has no column"."""
    known = list(known)
    return InputError(
        f"{what} {name!r}{did_you_mean(name, known)}; there are {quoted(known) or 'none'}"
    )


def describe(errors: Sequence[Any], known: Iterable[str] = ()) -> str:
    """Pydantic's errors in one line. `known` are the names that a misspelt one might have been."""
    lines = []
    for error in errors[:5]:
        place = ".".join(
            str(step) for step in error["loc"] if step not in ("body", "Field", "str", "decision")
        )
        message = error["msg"]
        if error["type"] == "extra_forbidden":
            message = "unknown name" + did_you_mean(str(error["loc"][-1]), known)
        elif error["type"] == "literal_error" and isinstance(error["input"], str):
            message += did_you_mean(error["input"], re.findall("'(.*?)'", error["ctx"]["expected"]))
        lines.append(f"{place or 'body'}: {message}")
    return "; ".join(lines)


def property_names(schemas: Iterable[Mapping[str, Any]]) -> list[str]:
    return [name for schema in schemas for name in schema.get("properties", ())]


def validated(model: type[_Model], value: object, prefix: str = "") -> _Model:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        schema = model.model_json_schema()
        known = property_names([schema, *schema.get("$defs", {}).values()])
        raise InputError(prefix + describe(error.errors(), known)) from None


def json_object(name: str, text: str | bytes) -> dict[str, Any]:
    try:
        value = json.loads(text)
        json.dumps(value, ensure_ascii=False).encode()  # `loads` lets half a surrogate pair by
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a JSON object")
    return value
