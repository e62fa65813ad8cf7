# SPDX-License-Identifier: GPL-3.0-or-later
"""The errors that users are meant to read."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, file or argument is wrong. The message is one line that names the cause."""


class InputWarning(UserWarning):
    """The input can be used, but probably does not say what was meant."""


class RunError(RuntimeError):
    """A run could not be finished."""


def warn(message: str) -> None:
    """An `InputWarning`. It always comes from this line, so Python shows each message once."""
    warnings.warn(message, InputWarning, stacklevel=1)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A hint at the closest choice, to append to a message; empty if none is close."""
    close = difflib.get_close_matches(word.lower().replace("-", "_"), list(choices), n=1)
    return f"; did you mean '{close[0]}'?" if close else ""


def excerpt(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))
