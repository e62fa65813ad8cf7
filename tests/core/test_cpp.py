# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import subprocess

import pytest
from helpers import ROOT


def run(program, *arguments):
    done = subprocess.run(
        [ROOT / "build/cmake/tests/cpp" / program, *arguments],
        capture_output=True,
        text=True,
        check=False,
        # GCC 14 misaligns AVX-512 variables in the frames that this check puts on the heap.
        env=os.environ | {"ASAN_OPTIONS": "detect_stack_use_after_return=0"},
    )
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    assert "No errors detected" in done.stderr


@pytest.mark.parametrize("program", ["qa_core", "qa_blocks"])
def test_the_core(program):
    run(program)


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_the_core_under_sanitizers():
    target = "qa_core_sanitized"
    subprocess.run(["cmake", "--build", ROOT / "build/cmake", "-j2", "-t", target], check=True)
    run(target)


# What each folder of lib/ may include beside itself. Only the air and the scoring see the world.
LAYERS = {
    "core": (),
    "world": ("core",),
    "runtime": ("core",),
    "blocks/air": ("core", "runtime", "blocks", "world"),
    "blocks/scoring": ("core", "runtime", "blocks", "world"),
    "blocks": ("core", "runtime"),
}


def layer_of(name):
    return next(layer for layer in LAYERS if name.startswith(f"{layer}/"))


def test_includes_point_one_way():
    lib, crossings = ROOT / "lib", set()
    for path in [*lib.rglob("*.h"), *lib.rglob("*.cc")]:
        for name in re.findall(r'#include "(.+)"', path.read_text()):
            target = (path.parent if (path.parent / name).exists() else lib) / name
            here, there = (
                layer_of(str(each.resolve().relative_to(lib))) for each in (path, target)
            )
            if here != there and (here, there) != ("blocks/air", "blocks/scoring"):
                assert there in LAYERS[here], f"{path} includes {name}"
                crossings.add((here, there))
    assert ("blocks/air", "world") in crossings


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_ten_million_slots():
    run("qa_core", "--run_test=ten_million_slots", "--log_level=message")


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_each_mcs_is_near_belief_propagation():
    run("qa_core", "--run_test=each_mcs_is_near_belief_propagation", "--log_level=message")
