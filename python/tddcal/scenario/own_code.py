# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's class or function as a field's value. Text only names code, and never runs it."""

import re
import runpy
import sys
import traceback
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, RunError, excerpt, suggestion
from ..files.guard import note_input
from .values import TEXT, Kind, choice

CODE_FIELDS = ("tracker", "schedule")
_FORM = "FILE.py:NAME"
_LONGEST_FAULT = 200  # characters


class OwnCode(str):
    """Its text is FILE.py:NAME, and is all of it that files and results keep."""

    function: Callable[..., Any]
    identity: str  # no other has it: a name cannot tell whether the code has changed


def named_code(name: str, function: Callable[..., Any]) -> OwnCode:
    code = OwnCode(name)
    code.function, code.identity = function, uuid.uuid4().hex
    return code


def names_code(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"(?i).+\.py:[^:\s]+", value))


def short_name(value: str) -> str:
    """Without its file."""
    return value.rpartition(":")[2]


def is_code_field(name: str, value: object) -> bool:
    return name in CODE_FIELDS and names_code(value)


def built_in_or_own(*options: str) -> Kind:
    built_in = choice(*options, _FORM)

    def read(value: Any) -> str:
        if isinstance(value, OwnCode):
            return value
        if callable(value):
            module = sys.modules.get(getattr(value, "__module__", ""))
            file = Path(getattr(module, "__file__", None) or "own").stem
            return named_code(f"{file}.py:{getattr(value, '__name__', 'own')}", value)
        return str((TEXT if names_code(value) else built_in).read(value))

    return Kind(read, built_in.text)


def place_of(function: Callable[..., Any]) -> str:
    """Where it is defined, to append to a message."""
    code = getattr(function.__init__ if isinstance(function, type) else function, "__code__", None)  # type: ignore[misc]
    return f" at {Path(code.co_filename).name}:{code.co_firstlineno}" if code else ""


def raised(error: BaseException, otherwise: str = "") -> str:
    """What a user's code raised, with the last line of their file that it came through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    places = [(each.filename, each.lineno) for each in frames if "runpy" not in each.filename]
    places = [each for each in places if each[0] == places[0][0]]
    what = "".join(traceback.format_exception_only(type(error), error))
    if isinstance(error, SyntaxError) and Path(error.filename or "").is_file():
        places, what = [(str(error.filename), error.lineno)], f"{type(error).__name__}: {error.msg}"
    where = "".join(f" at {Path(file).name}:{line}" for file, line in places[-1:]) or otherwise
    text = f"raised {' '.join(what.split())[:_LONGEST_FAULT]}{where}"
    return text.encode(errors="replace").decode()


def call(subject: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (Exception, SystemExit) as error:
        raise RunError(f"{subject} {raised(error, place_of(function))}") from error


def function_of(field: str, value: str) -> Callable[..., Any]:
    if not isinstance(value, OwnCode):
        raise InputError(
            f"{field}: a scenario alone runs no code. If you trust {value}, give it as --{field},"
            " or in Python through tddcal.load_code"
        )
    return value.function


def load_code(name: str) -> OwnCode:
    """Run a Python file, and take a class or function from it for `tracker` or `schedule`.

    Those fields also take the class or function itself. The file can import those beside it.

    Args:
        name: FILE.py:NAME.

    Returns:
        The field's value, which reads as that name.
    """
    if not names_code(name):
        raise InputError(f"{excerpt(name)} is not of the form {_FORM}")
    file, _, wanted = name.rpartition(":")
    if not (path := Path(file).expanduser()).is_file():
        raise InputError(f"there is no file {file}")
    note_input(path)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        defined = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(f"{file} {raised(error)}") from error
    found = {key.lower(): key for key, value in defined.items() if callable(value)}
    if not callable(defined.get(wanted)):
        hint = re.sub("'(.*)'", lambda close: repr(found[close[1]]), suggestion(wanted, found))
        raise InputError(f"{file} has no class or function {excerpt(wanted)}{hint}")
    return named_code(name, defined[wanted])


def code_from_flag(flag: str, name: str) -> OwnCode:
    note_input(Path(name.rpartition(":")[0]), flag)
    try:
        return load_code(name)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def with_own_code(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Fields as a command's flags give them, with the code that they name."""
    return {
        name: code_from_flag(f"--{name}", value) if is_code_field(name, value) else value
        for name, value in flags.items()
    }
