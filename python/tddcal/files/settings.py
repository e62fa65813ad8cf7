# SPDX-License-Identifier: GPL-3.0-or-later
"""Other programs' nested configuration files, in YAML or libconfig, as one kind of tree."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, excerpt
from .text import read_text
from .yaml_text import yaml_error

LIMIT_MIB = 4
_LIMIT_INCLUDES = 50
_INCLUDE = re.compile(r'^[ \t]*@include[ \t]+"(.*?)".*$', re.MULTILINE)
_LEADING_ZEROS = re.compile(r"(?<![\w.])0+(?=\d)")  # libconfig takes `mnc = 01`; libconf does not


@dataclass(eq=False)
class Setting:
    """A value as text, or a group or list of settings. A list's items have no name."""

    where: str  # the file and line
    name: str = ""
    text: str | None = None
    parts: list[Setting] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)  # of a whole file: includes that are not there

    def as_file(self) -> Setting:
        """The settings in its text, which starts on the line after its name."""
        path, _, line = self.where.rpartition(", line ")
        return _parse(Path(path), "\n" * int(line) + (self.text or ""), self.name)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def named(self, name: str) -> list[Setting]:
        return [part for part in self.parts if part.name == name]

    def everything(self) -> list[Setting]:
        """Each once, although YAML's aliases may share it."""
        found, seen = [self], set()
        for setting in found:
            if id(setting.parts) not in seen:
                seen.add(id(setting.parts))
                found += setting.parts
        return found


def _from_yaml(path: Path, text: str) -> Setting:
    shared: dict[int, list[Setting]] = {}

    def convert(key: yaml.Node, name: str, node: yaml.Node) -> Setting:
        where = f"{path}, line {key.start_mark.line + 1}"
        if isinstance(node, yaml.ScalarNode):
            return Setting(where, name, node.value.strip())
        if id(node) not in shared:
            parts = shared[id(node)] = []
            for item in node.value:
                if isinstance(node, yaml.SequenceNode):
                    parts.append(convert(item, "", item))
                elif isinstance(item[0], yaml.ScalarNode):
                    parts.append(convert(item[0], item[0].value, item[1]))
        return Setting(where, name, parts=shared[id(node)])

    try:
        roots = list(yaml.compose_all(text, yaml.BaseLoader))
    except yaml.YAMLError as error:
        raise yaml_error(path, error) from None
    return Setting(
        str(path), parts=[part for each in roots for part in convert(each, "", each).parts]
    )


class _KeepsLines:
    """For libconf's parser: keeps each setting's line, and a name that is set twice."""

    tokens: Any
    setting: Any

    def setting_list_or_empty(self) -> Setting:
        group = Setting("")
        while (token := self.tokens.peek()) and (pair := self.setting()):
            group.parts.append(self._convert(f"{token.filename}, line {token.row}", *pair))
        return group

    def _convert(self, where: str, name: str, value: Any) -> Setting:
        if isinstance(value, Setting):
            return Setting(where, name, parts=value.parts)
        if isinstance(value, list | tuple):
            return Setting(where, name, parts=[self._convert(where, "", item) for item in value])
        return Setting(where, name, str(value))


def _tokens(path: Path, text: str, included: list[Path], absent: list[str]) -> list[Any]:
    """An include that is not beside the file goes to `absent`: it may not matter to the caller."""
    import libconf

    tokenizer, tokens = libconf.Tokenizer(str(path)), []
    for index, piece in enumerate(_INCLUDE.split(text)):
        if index % 2 == 0:
            try:
                tokens += tokenizer.tokenize(_LEADING_ZEROS.sub("", piece))
            except (libconf.ConfigParseError, ValueError):
                raise InputError(f"{path}, line {tokenizer.row}: not valid libconfig") from None
        elif (other := path.parent / piece).is_file():
            included.append(other)
            if len(included) > _LIMIT_INCLUDES:
                raise InputError(f"{path}: more than {_LIMIT_INCLUDES} includes; are they a loop?")
            tokens += _tokens(other, read_text(other, LIMIT_MIB), included, absent)
        else:
            absent.append(excerpt(piece))
    return tokens


def _from_libconfig(path: Path, text: str) -> Setting:
    try:
        import libconf
    except ImportError:  # conda-forge has no package of it
        raise InputError(f"{path}: reading libconfig needs `pip install libconf`") from None

    class Parser(_KeepsLines, libconf.Parser):
        pass

    absent: list[str] = []
    tokens = libconf.TokenStream(_tokens(path, text, [], absent))
    try:
        return Setting(str(path), parts=Parser(tokens).parse().parts, absent=absent)
    except libconf.ConfigParseError:
        if token := tokens.peek():
            raise InputError(
                f"{token.filename}, line {token.row}: not valid libconfig: unexpected {token.type}"
            ) from None
        raise InputError(f"{path}: not valid libconfig: it ends early; is it cut short?") from None


def _parse(path: Path, text: str, name: str) -> Setting:
    """The format is told by the name's ending, or else by whether lines end in semicolons."""
    suffix = Path(name).suffix.lower()
    is_libconfig = suffix not in (".yml", ".yaml") and (
        suffix in (".conf", ".cfg") or re.search(r"^[^#\n]*;", text, re.MULTILINE)
    )
    try:
        return (_from_libconfig if is_libconfig else _from_yaml)(path, text)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None


def read_settings(path: Path) -> Setting:
    return _parse(path, read_text(path, LIMIT_MIB), path.name)


class Lookup:
    """Looks settings up, and remembers which it has seen."""

    def __init__(self) -> None:
        self.used: set[Setting] = set()

    def groups(self, parents: Sequence[Setting], name: str) -> list[Setting]:
        found = [group for parent in parents for group in parent.named(name)]
        for group in found:
            if group.text not in (None, "", "~", "null"):
                raise group.error(f"{name} is {excerpt(group.text)}, not a group of settings")
            for merge in group.named("<<"):
                raise merge.error("neither stack reads YAML's merge key; write the settings out")
        self.used.update(found)
        return found

    def value(self, groups: Sequence[Setting], name: str) -> Setting | None:
        """A later group overrides an earlier one."""
        last = None
        for group in groups:
            found = group.named(name)
            for again in (each for each in found if each.text != found[0].text):
                raise again.error(f"{name} is set twice, to different values")
            self.used.update(found)
            last = found[0] if found else last
        return last

    def whole(self, groups: Sequence[Setting], name: str, default: int | None, most: int) -> int:
        setting = self.value(groups, name)
        if setting is not None:
            return whole_of(setting, most)
        if default is None:
            raise groups[-1].error(f"{name} is missing")
        return default


def whole_of(setting: Setting, most: int, decoration: str = "^$") -> int:
    text = re.sub(decoration, "", setting.text or "", flags=re.IGNORECASE)
    if not re.fullmatch(r"\+?[0-9]{1,9}", text) or int(text) > most:
        raise setting.error(
            f"{setting.name} is {excerpt(setting.text or '')}, not a whole number from 0 to {most}"
        )
    return int(text)
