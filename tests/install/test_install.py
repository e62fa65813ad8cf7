# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way of installing, as a new user would try it: outside the checkout and its environment."""

import json
import os
import re
import subprocess

import pytest
from helpers import ROOT

pytestmark = [pytest.mark.install, pytest.mark.timeout(1800)]
OURS = ("VIRTUAL_ENV", "PYTHONPATH", "GRC_BLOCKS_PATH")

RUNS = {
    "simulate --json": lambda result: result["phase_error_rms_deg"] < 15,
    "simulate nr --slots 80 --no-baselines --json": lambda result: result["bits_per_element"] > 13,
    "radio --virtual --seconds 0.5 --web 0 --json": lambda result: result["coherent_gain_ratio"]
    > 0.95,
    "up nr --virtual --seconds 1 --web 0 --json": lambda status: (
        [ap["locked"] for ap in status["aps"]] == [True] * 4
        and [ue["downlink"]["goodput_bps"] > 1e6 for ue in status["ues"]] == [True] * 2
    ),
}

# A view of this machine whose changes go to memory, and end with the command.
SCRATCH_MACHINE = """
mkdir layer root && mount -t tmpfs none layer && mkdir layer/upper layer/work
mount -t overlay none -o "lowerdir=/,upperdir=$PWD/layer/upper,workdir=$PWD/layer/work" root
for folder in /dev /proc /sys; do mount --rbind $folder root$folder; done
mkdir root/user && mount --bind . root/user
exec chroot root env --ignore-environment --chdir=/user HOME=/user \
    PATH=/usr/sbin:/usr/bin:/sbin:/bin bash -euxc "$0"
"""


def check_runs(output_of):
    for arguments, is_good in RUNS.items():
        printed = output_of(arguments)
        newest = printed.splitlines()[-1] if arguments.startswith("up") else printed
        assert is_good(json.loads(newest)), arguments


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
        check_runs(lambda arguments: self.run("tddcal", *arguments.split()))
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


def test_debian_package(user):
    user.run("source/dev", "deb")
    package = next(user.home.glob("source/dist/*.deb")).rename(user.home / "package.deb")
    wanted = re.search(r"\ndependencies = \[(.*?)]", (ROOT / "pyproject.toml").read_text(), re.S)[1]
    depends = user.run("dpkg-deb", "--field", package, "Depends").strip().split(", ")
    for name in re.findall(r'"(?:py)?([\w-]+)', wanted):
        assert f"python3-{name}" in depends
    user.run("rm", "-rf", "source")
    if subprocess.run(["unshare", "--mount", "true"], check=False).returncode:
        pytest.skip("the package is built, but installing it aside needs root")

    script = [
        "apt-get install -y --no-install-recommends ./package.deb",
        *(f"tddcal {arguments} >'{arguments}'" for arguments in RUNS),
        "tddcal doctor",
        "grcc -o . /usr/share/gnuradio/examples/tddcal/two_aps.grc",
        "cmake -S /usr/share/gnuradio/examples/tddcal/cpp -B cpp",
        "cmake --build cpp",
        """python3 -c 'from gnuradio import tddcal; tddcal.Plan().save("plan.json")'""",
        "cpp/send_slots plan.json sent",
        "apt-get purge -y gr-tddcal",
        "find /usr -name '*tddcal*' >left",
    ]
    user.run("unshare", "--mount", "bash", "-euc", SCRATCH_MACHINE, "\n".join(script))
    check_runs(lambda arguments: (user.home / arguments).read_text())
    assert "tddcal.framer(" in (user.home / "two_aps.py").read_text()
    assert any((user.home / "sent").read_bytes())
    assert (user.home / "left").read_text() == ""
