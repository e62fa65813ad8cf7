# SPDX-License-Identifier: GPL-3.0-or-later
import re
import runpy
import subprocess
import sys

import pytest
from helpers import ROOT

from gnuradio import tddcal

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_pages_are_those_of_the_source():
    for path, text in runpy.run_path(str(ROOT / "docs/reference.py"))["pages"]().items():
        assert path.read_text() == text, "run ./dev exec python docs/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_name_headings_that_are_there(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text()):
        text = (page.parent / target if target else page).read_text().lower()
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_citation_has_this_version():
    assert f"\nversion: {tddcal.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def shape(text):
    """Figures differ between machines; the words around them do not."""
    return re.sub(r"[-+]?\d[\d.]*", "#", text).split()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.virtual] * ("--virtual" in (ROOT / page).read_text()))
        for page in ("README.md", "docs/tutorial.md", "docs/wideband.md", "docs/beams.md")
    ],
)
@pytest.mark.slow
def test_the_commands_run_and_print_what_is_shown(page, tmp_path):
    """A `text` block is the output of the block before it, and `# NAME` heads a file."""
    printed, ran = "", 0
    for language, code in re.findall(
        r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE
    ):
        if language == "yaml" or re.match(r"# \S+\.py\n", code):
            (tmp_path / code.split()[1]).write_text(code)
        elif language == "text":
            assert shape(printed)[: len(shape(code))] == shape(code)
        else:
            # Companion needs a person, and these tests are `./dev test`.
            code = re.sub(r"^\./dev (grc|test).*$", "", code, flags=re.MULTILINE)
            code = code.replace("./dev", str(ROOT / "dev")).replace(
                " examples/", f" {ROOT}/examples/"
            )
            code = code.replace("simulate nr", "simulate nr --slots 50")  # only words are compared
            code = code.replace(" up nr ", " up nr --seconds 0.2 --bandwidth-mhz 5 --web=off ")
            program = [sys.executable, "-c"] if language == "python" else ["bash", "-ec"]
            done = subprocess.run(
                [*program, code], cwd=tmp_path, capture_output=True, text=True, check=False
            )
            assert done.returncode == 0, code + done.stderr
            printed, ran = done.stdout, ran + 1
    assert ran >= 2
