# SPDX-License-Identifier: GPL-3.0-or-later
"""The conda package of the last commit, in an environment of its own."""

import re
import shutil

import pytest
import yaml
from helpers import ROOT
from test_install import User, check_runs

from gnuradio import tddcal

CONDA_NAMES = {"matplotlib": "matplotlib-base", "prometheus-client": "prometheus_client"}
PYTHON = "python=3.10"  # the oldest that is supported


def test_the_recipe_has_this_version_and_the_dependencies_that_conda_forge_has():
    recipe = yaml.safe_load((ROOT / "conda/recipe.yaml").read_text())
    assert recipe["package"]["version"] == tddcal.__version__
    wanted = re.search(r"\ndependencies = \[(.*?)]", (ROOT / "pyproject.toml").read_text(), re.S)[1]
    names = {CONDA_NAMES.get(name, name) for name in re.findall(r'"([\w-]+)', wanted)}
    assert names - set(recipe["requirements"]["run"]) == {"libconf"}


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.skipif(not shutil.which("micromamba"), reason="needs micromamba")
def test_the_package_builds_and_runs_outside_the_checkout(tmp_path):
    user, forge = User(tmp_path), ("--channel", "conda-forge")
    user.run(
        "micromamba", "create", "--yes", "--prefix", tmp_path / "tools", *forge, "rattler-build"
    )
    recipe = ("--recipe", "source/conda", "--variant", PYTHON, "--output-dir", "built")
    user.run(tmp_path / "tools/bin/rattler-build", "build", *recipe, *forge)
    user.run("rm", "-rf", "source")
    into = ("--yes", "--prefix", user.prefix, "--channel", tmp_path / "built", *forge)
    user.run("micromamba", "create", *into, PYTHON, "gnuradio-tddcal", "gnuradio-grc")

    def run(*arguments):
        return user.run("micromamba", "run", "--prefix", user.prefix, *arguments)

    findings = run("tddcal", "doctor").splitlines()
    assert str(user.prefix) in findings[0]
    assert findings[-1].endswith(f"{user.prefix}/share/gnuradio/grc/blocks")
    check_runs(lambda arguments: run("tddcal", *arguments.split()))
    examples = user.prefix / "share/gnuradio/examples/tddcal"
    assert "Kalman" in run("python", examples / "own_tracker.py")
