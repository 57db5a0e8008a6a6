"""Errors that name something the caller can put right."""


class InputError(ValueError):
    """The tables, options or costs cannot be used. The message names the cause."""


class LimitError(InputError):
    """The input is past a settable limit."""
