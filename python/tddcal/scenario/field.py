# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a scenario or a world: each has a default, a kind of value, and its help."""

import dataclasses
import inspect
import textwrap
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..errors import InputError, excerpt, suggestion
from ..files.guard import note_input
from ..files.kinds import seal
from ..files.output import replacing
from ..files.yaml_text import read_fields
from .values import Kind, choice, means_none


def field(default: Any, kind: Kind, text: str, words: Collection[str] = ()) -> Any:
    """`words` are values that name no file, in a field whose others do."""
    return dataclasses.field(default=default, metadata={"kind": kind, "text": text, "words": words})


class FieldFile(NamedTuple):
    version: int
    preset: str
    fields: dict[str, Any]


class FieldTable(dict[str, dataclasses.Field]):
    """The fields of a dataclass, by name."""

    def __init__(self, holder: type) -> None:
        super().__init__((each.name, each) for each in dataclasses.fields(holder))
        self._holder = holder

    def document(self) -> None:
        """Add each field, with its default, to the dataclass's help."""
        lines = (
            f"{name}: {each.metadata['text']} Takes {each.metadata['kind'].text};"
            f" by default {each.default}."
            for name, each in self.items()
        )
        arguments = "\n".join(map(textwrap.TextWrapper(96, " " * 4, " " * 8).fill, lines))
        self._holder.__doc__ = f"{inspect.getdoc(self._holder)}\n\nArgs:\n{arguments}"

    def check_name(self, name: str) -> None:
        if name not in self:
            raise InputError(f"{excerpt(name)}: no such field{suggestion(name, self)}")

    def read(self, name: str, value: Any) -> Any:
        """A field's value from Python or from text."""
        self.check_name(name)
        if self._names_file(name, value):
            note_input(Path(value), name)
        return _read(name, self[name].metadata["kind"], value)

    def _names_file(self, name: str, value: Any) -> bool:
        described = self[name].metadata
        return (
            described["kind"].names_file
            and isinstance(value, str | Path)
            and str(value).strip().lower() not in described["words"]
        )

    def read_file(self, path: Path, version: int, presets: Collection[str]) -> FieldFile:
        """Without a `version` it has the given, newest one, and without a `preset` the first."""
        note_input(path, self._holder.__name__.lower())
        versions, preset = [str(each + 1) for each in range(version)], next(iter(presets))
        fields = {"name": path.stem if path.stem.isprintable() else "unnamed"}
        for name, (value, line) in read_fields(path).items():
            try:
                if name == "version":
                    if value not in versions:
                        known = "1" if version == 1 else f"1 to {version}"
                        raise InputError(
                            f"version: this release reads {known}, not {excerpt(value)}"
                        )
                    version = int(value)
                elif name == "preset":
                    preset = _read(name, choice(*presets), value)
                else:
                    fields[name] = self.read(name, self._beside(path, name, value))
            except InputError as error:
                raise InputError(f"{path}, line {line}: {error}") from None
        return FieldFile(version, preset, fields)

    def _beside(self, path: Path, name: str, value: Any) -> Any:
        """A file is found relative to the one that names it."""
        self.check_name(name)
        if not self._names_file(name, value):
            return value
        return None if means_none(value) else path.parent / value

    def differences(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if value != self[name].default}


def _read(name: str, kind: Kind, value: Any) -> Any:
    try:
        return kind.read(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, str) else value


def write_fields(path: Path, fields: Mapping[str, Any]) -> None:
    text = b"".join(
        yaml.safe_dump(
            {name: _plain(value)},
            default_flow_style=None if isinstance(value, tuple) else False,
            allow_unicode=True,
            encoding="utf-8",
        )
        for name, value in fields.items()
    )
    with replacing(path, "wb") as file:
        file.write(text + seal(text))
