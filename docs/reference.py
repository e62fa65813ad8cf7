# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the manual's reference pages from the source: ./dev exec python docs/reference.py"""

import argparse
import re
import runpy
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import yaml

from gnuradio.tddcal.cli import make_parser
from gnuradio.tddcal.scenario import PRESETS, world
from gnuradio.tddcal.scenario.field import FieldTable
from gnuradio.tddcal.scenario.model import FIELDS, sections

DOCS = Path(__file__).resolve().parent
MARK = "<!-- From here on, docs/reference.py writes this page. -->"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def spelled(value: Any) -> str:
    return (
        f"{value:g}"
        if isinstance(value, float)
        else str(value).lower()
        if value is None or isinstance(value, bool)
        else str(value)
    )


def fields() -> Iterable[str]:
    for section, names in sections().items():
        rows = [
            [
                f"`{name}`",
                spelled(FIELDS[name].default),
                spelled(PRESETS["radio"].get(name, "")),
                FIELDS[name].metadata["kind"].text,
                FIELDS[name].metadata["text"],
            ]
            for name in names
        ]
        yield f"## {section}\n\n{table(['Field', '`paper`', '`radio`', 'Values', 'Meaning'], rows)}"


def worlds() -> Iterable[str]:
    for section in world.SECTIONS:
        rows = [
            [
                f"`{name}`",
                spelled(field.default),
                field.metadata["kind"].text,
                field.metadata["text"],
            ]
            for name, field in FieldTable(section).items()
        ]
        yield f"## {section.__doc__}\n\n{table(['Field', '`ideal`', 'Values', 'Meaning'], rows)}"


def commands() -> Iterable[str]:
    (subparsers,) = (
        each for each in make_parser()._actions if isinstance(each, argparse._SubParsersAction)
    )
    for name, parser in subparsers.choices.items():
        actions = [each for each in parser._actions if each.dest != "help"]
        shortcuts = [
            f"`{each.option_strings[0]}`" for each in actions if each.dest.startswith("field_")
        ]
        rows = []
        for each in actions:
            value = "" if each.nargs == 0 else each.metavar or each.dest.upper()
            if not each.dest.startswith("field_"):
                rows.append([f"`{' '.join([*each.option_strings, value]).strip()}`", each.help])
        parts = [f"## tddcal {name}", " ".join(parser.description.split())]
        parts += [table(["Argument", "Meaning"], rows)] if rows else []
        parts += [f"Fields with a flag of their own: {', '.join(shortcuts)}."] if shortcuts else []
        yield "\n\n".join(parts)


def blocks() -> Iterable[str]:
    definitions = [yaml.safe_load(path.read_text()) for path in (DOCS.parent / "grc").glob("*.yml")]
    category = None
    for block in sorted(definitions, key=lambda each: (each["category"], each["label"])):
        if category != (category := block["category"]):
            yield f"## {category.partition('/')[2].lstrip('0123456789 ').replace('/', ': ')}"
        summary, *lists = re.split(r"\n\n(Input|Output|Parameters):\n", block["documentation"])
        rows = [
            [kind.rstrip("s"), *" ".join(item.split()).split(": ", 1)]
            for kind, text in zip(lists[::2], lists[1::2], strict=True)
            for item in re.split(r"\n  (?! )", text)
            if ": " in item and not item.strip().startswith("Plan:")
        ]
        call = re.search(r"tddcal\.\w+", str(block["templates"]))
        assert call
        yield (
            f"### {block['label']}"
            f" (`{call[0]}`)\n\n{summary}\n\n{table(['', 'Name', 'Meaning'], rows)}"
        )


def pages() -> dict[Path, str]:
    """Each keeps what stands before its mark."""
    made = {}
    parts_of = {"scenarios": fields, "worlds": worlds, "commands": commands, "blocks": blocks}
    parts_of["python"] = runpy.run_path(str(DOCS / "python_reference.py"))["parts"]
    for name, parts in parts_of.items():
        path = DOCS / f"{name}.md"
        made[path] = "\n\n".join([path.read_text().partition(MARK)[0] + MARK, *parts()]) + "\n"
    return made


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text)
