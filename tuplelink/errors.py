"""Errors that name something the caller can put right."""

import json
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

_Model = TypeVar("_Model", bound=BaseModel)


class InputError(ValueError):
    """The tables, options or costs cannot be used. The message names the cause."""


class LimitError(InputError):
    """The input is past a settable limit."""


def describe(errors: Sequence[Any]) -> str:
    """Pydantic's errors in one line, without the values that caused them."""
    lines = []
    for error in errors[:5]:
        place = ".".join(str(step) for step in error["loc"] if step not in ("body", "Field", "str"))
        unknown = error["type"] == "extra_forbidden"
        lines.append(f"{place or 'body'}: {'unknown name' if unknown else error['msg']}")
    return "; ".join(lines)


def validated(model: type[_Model], value: object, prefix: str = "") -> _Model:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise InputError(prefix + describe(error.errors())) from None


def json_object(name: str, text: str | bytes) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a JSON object")
    return value
