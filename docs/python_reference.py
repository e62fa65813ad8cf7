# SPDX-License-Identifier: GPL-3.0-or-later
"""The public Python names and their help, as a page of the manual."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gnuradio import tddcal
from gnuradio.tddcal import _native

_SCHEDULER_ONLY = ("work", "start", "stop")
_LISTED_ELSEWHERE = {"Scenario": "scenarios.md", "World": "worlds.md"}


class Entry(NamedTuple):
    name: str
    call: str  # the arguments with their defaults, in brackets; empty for a property
    arguments: list[str]
    returns: bool
    text: str


def _native_entry(name: str, function: Any, text: str | None) -> Entry:
    """pybind11 puts the signature in the first line of the help."""
    signature, _, rest = function.__doc__.partition("\n")
    found = re.findall(r", (\w+): [^=]+?(?: = ([^,]+?))?(?=, \w+: |\) ->)", signature)
    call = ", ".join(f"{each}={default}" if default else each for each, default in found)
    arguments = [each for each, _ in found]
    return Entry(name, f"({call})", arguments, False, (rest if text is None else text).strip())


def _entry(name: str, value: Any) -> Entry:
    text = inspect.cleandoc(value.__doc__ or "")
    if isinstance(value, property):
        return Entry(name, "", [], False, text)
    if inspect.isclass(value) and issubclass(value, Exception):
        return Entry(name, "", [], False, text)
    function = value.__init__ if inspect.isclass(value) else value
    if not inspect.isfunction(function):
        return _native_entry(name, function, text if inspect.isclass(value) else None)
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in own])
    call = "" if dataclasses.is_dataclass(value) else str(bare)
    returns = signature.return_annotation not in (None, "None")
    return Entry(name, call, [each.name for each in own], returns, text)


def _members(kind: type) -> dict[str, Any]:
    """Not what it has from GNU Radio, from every block, or from a scenario's internal parts."""
    if dataclasses.is_dataclass(kind):
        ours = [kind]
    else:
        ours = [each for each in kind.__mro__ if "tddcal" in each.__module__]
    return {
        name: getattr(kind, name)
        for each in ours
        for name, value in vars(each).items()
        if each is kind or each is not _native.plan_block
        if not name.startswith("_") and name not in _SCHEDULER_ONLY
        if isinstance(value, property) or inspect.isroutine(value)
    }


def entries() -> Iterator[Entry]:
    for name in sorted(set(tddcal.__all__) - {"__version__"}, key=str.lower):
        value = getattr(tddcal, name)
        yield _entry(name, value)
        for member, each in _members(value).items() if inspect.isclass(value) else ():
            yield _entry(f"{name}.{member}", each)


def _markdown(text: str) -> str:
    def section(found: re.Match[str]) -> str:
        title, body = found[1], inspect.cleandoc("\n" + found[2])
        if title == "Example":
            return f"```pycon\n{body}\n```\n"
        if title == "Returns":
            return f"**Returns:** {' '.join(body.split())}\n"
        items = (" ".join(each.split()).split(": ", 1) for each in re.split(r"\n(?! )", body))
        lead = "" if title == "Args" else f"**{title}:**\n\n"
        return lead + "".join(f"- `{name}`: {meaning}\n" for name, meaning in items)

    sections = r"^(Args|Attributes|Raises|Returns|Example):\n((?: {4}.*\n?)+)"
    return re.sub(sections, section, text, flags=re.MULTILINE).strip()


def parts() -> Iterator[str]:
    for entry in entries():
        text = entry.text
        if page := _LISTED_ELSEWHERE.get(entry.name):
            text = text.partition("Args:")[0] + f"Its arguments are the [fields]({page})."
        title = f"`{entry.name}{entry.call}`"
        yield (
            f"**{title}** {_markdown(text)}"
            if "." in entry.name
            else (f"## {entry.name}\n\n" + (f"{title}\n\n" if entry.call else "") + _markdown(text))
        )
