# SPDX-License-Identifier: GPL-3.0-or-later
"""The public surface, as lists of names. As a program, it prints `released_surface.json`."""

import argparse
import dataclasses
import json
import runpy
import sys
from pathlib import Path

import yaml

from gnuradio import tddcal
from gnuradio.tddcal.cli import make_parser


def surface(root):
    """Arguments are in their order, with their defaults; the other lists are sorted."""
    calls = {
        each.name: each.call[1:-1].split(", ") if len(each.call) > 2 else []
        for each in runpy.run_path(str(root / "docs/python_reference.py"))["entries"]()
    }
    records = (getattr(tddcal, name) for name in tddcal.__all__)
    names = {
        each.__name__: sorted(field.name for field in dataclasses.fields(each))
        for each in records
        if dataclasses.is_dataclass(each)
    }
    (commands,) = (
        each for each in make_parser()._actions if isinstance(each, argparse._SubParsersAction)
    )
    names |= {
        f"tddcal {name}": sorted(parser._option_string_actions)
        for name, parser in commands.choices.items()
    }
    for block in (
        yaml.safe_load(path.read_text()) for path in sorted(root.glob("grc/*.block.yml"))
    ):
        parts = [*block["parameters"], *block.get("inputs", []), *block.get("outputs", [])]
        names[block["id"]] = sorted({each["id"] for each in parts if "id" in each})
    return {"calls": calls, "names": names}


if __name__ == "__main__":
    parts = (
        f'"{kind}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in found.items())
        + "\n}"
        for kind, found in surface(Path(sys.argv[1])).items()
    )
    print("{" + ", ".join(parts) + "}")
