"""Errors that name something the caller can put right."""

from collections.abc import Sequence
from typing import Any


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
