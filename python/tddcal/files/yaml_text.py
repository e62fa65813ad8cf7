# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML as plain text and lists. No tag is acted on, and each field reads its own spelling."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, excerpt
from .text import read_text

LIMIT_MIB = 16
LIMIT_DEPTH = 4
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def _error(path: Path, event: Any, cause: str) -> InputError:
    return InputError(f"{path}, line {event.start_mark.line + 1}: {cause}")


def yaml_error(path: Path, error: yaml.YAMLError) -> InputError:
    mark = getattr(error, "problem_mark", None)
    where = f"{path}, line {mark.line + 1}" if mark else f"{path}"
    cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
    return InputError(f"{where}: not valid YAML: {cause}")


def _value(path: Path, event: Any, events: Iterator[Any], depth: int) -> Any:
    if isinstance(event, yaml.AliasEvent) or event.tag not in (None, "!"):
        raise _error(path, event, "YAML aliases and tags are not supported")
    if isinstance(event, yaml.ScalarEvent):
        return event.value
    if depth >= LIMIT_DEPTH:
        raise _error(path, event, f"nested deeper than the limit of {LIMIT_DEPTH}")
    if isinstance(event, yaml.MappingStartEvent):
        raise _error(path, event, "fields cannot be nested; write each at the left margin")
    items = []
    while not isinstance(event := next(events), yaml.SequenceEndEvent):
        items.append(_value(path, event, events, depth + 1))
    return items


def _mapping(path: Path, events: Iterator[Any]) -> dict[str, tuple[Any, int]]:
    fields: dict[str, tuple[Any, int]] = {}
    while not isinstance(event := next(events), yaml.MappingEndEvent):
        key = _value(path, event, events, 1)
        if not isinstance(key, str):
            raise _error(path, event, "a field's name must be a word")
        if key in fields:
            raise _error(path, event, f"{excerpt(key)} was already set on line {fields[key][1]}")
        fields[key] = (_value(path, next(events), events, 1), event.start_mark.line + 1)
    return fields


def read_fields(path: Path) -> dict[str, tuple[Any, int]]:
    """Each top-level field's value and line."""
    fields = None
    try:
        events = yaml.parse(read_text(path, LIMIT_MIB), Loader=_Loader)
        for event in events:
            if isinstance(event, yaml.MappingStartEvent) and fields is None:
                fields = _mapping(path, events)
            elif isinstance(event, yaml.NodeEvent) and getattr(event, "value", None) != "":
                raise _error(path, event, "expected one set of 'field: value' lines")
    except yaml.YAMLError as error:
        raise yaml_error(path, error) from None
    if not fields:
        raise InputError(f"{path}: the file sets no field")
    return fields
