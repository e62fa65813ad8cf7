# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way of installing, as a new user would try it: outside the checkout and its environment."""

import json
import os
import subprocess

import pytest
from helpers import ROOT

pytestmark = [pytest.mark.install, pytest.mark.timeout(1800)]
OURS = ("VIRTUAL_ENV", "PYTHONPATH", "GRC_BLOCKS_PATH")


class User:
    def __init__(self, home):
        self.home, self.prefix = home, home / "prefix"
        path = [
            folder for folder in os.environ["PATH"].split(":") if not folder.startswith(str(ROOT))
        ]
        self.environment = {name: value for name, value in os.environ.items() if name not in OURS}
        self.environment["PATH"] = ":".join([str(self.prefix / "bin"), *path])
        self.run("git", "clone", "--quiet", ROOT, "source")

    def run(self, *arguments, status=0):
        done = subprocess.run(
            list(map(str, arguments)),
            cwd=self.home,
            env=self.environment,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    def make_venv(self):
        self.run("/usr/bin/python3", "-m", "venv", "--system-site-packages", self.prefix)

    def check(self):
        self.run("rm", "-rf", "source", "build")
        assert json.loads(self.run("tddcal", "simulate", "--json"))["phase_error_rms_deg"] < 15
        assert (
            json.loads(self.run("tddcal", "radio", "--virtual", "--seconds", 0.5, "--json"))[
                "coherent_gain_ratio"
            ]
            > 0.95
        )
        self.environment["HOME"] = str(self.home)
        remedy = self.run("tddcal", "doctor", status=1).split("export ")[1]
        self.environment.update(each.split("=") for each in remedy.split())
        self.run("tddcal", "doctor")
        self.run("grcc", "-o", ".", self.prefix / "share/gnuradio/examples/tddcal/two_aps.grc")
        assert "tddcal.framer(" in (self.home / "two_aps.py").read_text()


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


def test_cmake(user):
    user.run("cmake", "-S", "source", "-B", "build", f"-DCMAKE_INSTALL_PREFIX={user.prefix}")
    user.run("cmake", "--build", "build", "--parallel", os.cpu_count())
    assert "100% tests passed" in user.run("ctest", "--test-dir", "build")
    user.run("cmake", "--install", "build")
    user.run("tddcal", "plan")
    user.run("cmake", "--build", "build", "--target", "uninstall")
    assert [
        path for path in user.prefix.rglob("*") if path.is_file() and path.suffix != ".pyc"
    ] == []
    user.run("cmake", "--install", "build")
    user.check()


def test_wheel(user):
    user.make_venv()
    user.run("pip", "wheel", "--no-deps", "--wheel-dir", "wheels", "./source")
    user.run("pip", "install", *(user.home / "wheels").glob("*.whl"))
    user.check()


def test_git_url(user):
    user.make_venv()
    user.run("pip", "install", f"git+file://{user.home}/source")
    user.check()
