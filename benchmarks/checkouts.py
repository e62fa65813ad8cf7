# SPDX-License-Identifier: GPL-3.0-or-later
"""Time the commands here and in another checkout, in turns, and report the median ratios."""

import argparse
import json
import os
import re
import resource
import subprocess
import time
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from gnuradio.tddcal import InputError
from gnuradio.tddcal.cli.bench import add_flags, report_on
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure, Unavailable

_HERE = Path(__file__).resolve().parents[1]

# The targets are against 0.2.0 at 27a92f4.
_HOSTS = {
    "Host AP, 4 x 2 at 10 MHz, load": 0.4,
    "Host AP, 4 x 2 at 20 MHz, load": 0.4,
    "Host UE, 4 x 2 at 10 MHz, load": 0.6,
    "Host UE, 4 x 2 at 20 MHz, load": 0.6,
    "Host tracker, 4 x 2 at 10 MHz, load": 0.6,
    "Host tracker, 4 x 2 at 20 MHz, load": 0.6,
    "Host tracker, 8 x 4 at 10 MHz, load": 0.6,
}
_TOGETHER = {name.replace("load", "among all hosts"): target for name, target in _HOSTS.items()}
_COMMANDS = {
    "simulate nr --slots 400 --no-baselines": 0.5,
    "simulate nr --aps 8 --ues 4": 0.4,
    "radio nr --virtual --traffic packets --seconds 1": 0.4,
}
_LOADS = {"radio --virtual --aps 4": 0.3}
_SHORT_SECONDS, _LONG_SECONDS = 1, 4


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    output: bytes


@cache
def _environment(checkout: Path) -> dict[str, str]:
    """That of its `./dev exec`, which builds it first."""
    outside = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [str(checkout / "dev"), "exec", "env", "-0"]
    listed = subprocess.run(command, stdout=subprocess.PIPE, text=True, env=outside, check=True)
    return dict(each.split("=", 1) for each in listed.stdout.split("\0") if each)


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _run(checkout: Path, *words: str, command: str = "tddcal") -> Run:
    environment = _environment(checkout)
    start, used = time.perf_counter(), _processor_seconds()
    done = subprocess.run([command, *words], capture_output=True, env=environment, check=False)
    if done.returncode:
        raise Unavailable(f"it fails in {checkout}: {done.stderr.decode().strip()}")
    return Run(time.perf_counter() - start, _processor_seconds() - used, done.stdout)


def _seconds(command: str, checkout: Path) -> float:
    """With its start-up."""
    return _run(checkout, *command.split()).seconds


def _cores(command: str, checkout: Path) -> float:
    """For each second of the radios' time, from two runs of different lengths."""
    short, long = (
        _run(checkout, *command.split(), "--seconds", str(seconds)).processor_seconds
        for seconds in (_SHORT_SECONDS, _LONG_SECONDS)
    )
    return (long - short) / (_LONG_SECONDS - _SHORT_SECONDS)


@cache
def _host_cores(name: str, checkout: Path) -> float:
    """By the checkout's own `tddcal bench`, since each speaks its own protocol. One run serves all
    rounds: it is the middle of three, and a shorter one would be too coarse."""
    report = json.loads(_run(checkout, "bench", "--json", "--only", name).output)
    if report["skipped"]:
        raise Unavailable(f"in {checkout}, {report['skipped'][name]}")
    return float(report["cases"][0]["ours"])


@cache
def _all_hosts(checkout: Path, *size: str) -> dict[str, float]:
    script = str(_HERE / "benchmarks" / "hosts_together.py")
    return dict(json.loads(_run(checkout, script, *size, command="python").output))


def _cores_among_all(name: str, checkout: Path) -> float:
    """A recording's links have no session key, so only this has the cipher in it."""
    host, *size = re.findall(r"(?<=Host )\w+|\d+", name)
    return _all_hosts(checkout, *size)[host]


def cases(other: Path, _scale: float) -> list[Case]:
    def sides(measure: partial[float]) -> tuple[Measure, Measure]:
        return partial(measure, _HERE), partial(measure, other)

    kinds = (
        (_HOSTS, _host_cores, "cores"),
        (_TOGETHER, _cores_among_all, "cores"),
        (_LOADS, _cores, "cores"),
        (_COMMANDS, _seconds, "s"),
    )
    return [
        Case(name, other.name, unit, partial(sides, partial(measure, name)), target, at_most=True)
        for targets, measure, unit in kinds
        for name, target in targets.items()
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "./dev exec python -m benchmarks.checkouts", description=__doc__
    )
    parser.add_argument("checkout", type=Path, help="The other checkout's folder.")
    add_flags(parser)
    options = parser.parse_args()
    if not (options.checkout / "dev").is_file():
        parser.error(f"{options.checkout}: is not a checkout of gr-tddcal")
    try:
        report_on(options, partial(cases, options.checkout.resolve()))
    except InputError as error:
        parser.error(str(error))
