# SPDX-License-Identifier: GPL-3.0-or-later
"""The public help against the signatures, its examples, and the native module's stubs."""

import doctest
import inspect
import re
import runpy

import numpy as np
import pytest
from helpers import ROOT

from gnuradio import blocks, gr, tddcal

SURFACE = runpy.run_path(str(ROOT / "docs/python_reference.py"))
ENTRIES = {entry.name: entry for entry in SURFACE["entries"]()}


def faults(entry):
    if not entry.text:
        return ["no help"]
    sections = re.findall(r"^(?:Args|Attributes):\n((?: {4}.*\n?)+)", entry.text, re.MULTILINE)
    described = re.findall(r"^ {4}\**(\w+): \S", "".join(sections), re.MULTILINE)
    found = [f"{name} is not described" for name in entry.arguments if name not in described]
    given = re.search(r"^Args:\n((?: {4}.*\n?)+)", entry.text, re.MULTILINE)
    found += [
        f"{name} is no argument"
        for name, text in re.findall(r"^ {4}\**(\w+): (.*)", given[1] if given else "", re.M)
        if name not in entry.arguments and "C++ only" not in text
    ]
    if entry.returns and "." not in entry.name and "\nReturns:\n" not in entry.text:
        found.append("its result is not described")
    return found


@pytest.mark.parametrize("name", ENTRIES)
def test_the_help_describes_each_argument_and_no_other(name):
    assert faults(ENTRIES[name]) == []


def test_help_that_has_fallen_behind_is_noticed():
    assert ENTRIES["framer"].arguments == ["plan", "ap", "streams", "tags", "clock"]
    entry = ENTRIES["simulate"]
    stale = entry._replace(text=entry.text.replace("progress:", "watch:").replace("Returns", "So"))
    assert faults(stale) == [
        "progress is not described",
        "watch is no argument",
        "its result is not described",
    ]


@pytest.mark.parametrize("name", [name for name, each in ENTRIES.items() if ">>>" in each.text])
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"tddcal": tddcal, "numpy": np, "gr": gr, "blocks": blocks}
    example = doctest.DocTestParser().get_doctest(ENTRIES[name].text, names, name, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert (failed, tried > 0) == (0, True)


def test_the_stubs_are_those_of_the_native_module():
    stubs = runpy.run_path(str(ROOT / "docs/stubs.py"))
    assert stubs["PATH"].read_text() == stubs["text"](), "run ./dev exec python docs/stubs.py"
    package = inspect.getfile(tddcal).removesuffix("__init__.py")
    assert all((ROOT / package / name).exists() for name in ("_native.pyi", "py.typed"))
