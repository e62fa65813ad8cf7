# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from helpers import command, wait_until

from gnuradio import tddcal

SCENARIO = tddcal.Scenario(antennas=8, ues=2, drops=12, frames=100)
VARY = {"aps": [2, 5], "tracker": ["direct", "oscillator"]}


def figures(results):
    return [(result.se.tolist(), result.figures()) for result in results]


def test_results_do_not_depend_on_the_workers_or_the_other_points():
    alone = figures(tddcal.sweep(SCENARIO, VARY, workers=1))
    assert figures(tddcal.sweep(SCENARIO, VARY, workers=3)) == alone
    assert figures([tddcal.evaluate(SCENARIO.replace(aps=5, tracker="direct"))]) == alone[2:3]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path):
    scenario, address_file = SCENARIO.replace(drops=40, frames=1000), tmp_path / "scheduler.json"

    def start(role, *options):
        arguments = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        process = stack.enter_context(
            subprocess.Popen([*arguments, "--scheduler-file", address_file, *options], cwd=tmp_path)
        )
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        address = json.loads(
            wait_until(
                lambda: address_file.exists()
                and address_file.read_text().rstrip().endswith("}")
                and address_file.read_text()
            )
        )["address"]
        import distributed

        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        killed_at = []

        def kill_on_the_way(done, total):
            if done >= total // 5 and not killed_at:
                workers[0].kill()
                killed_at.append(done / total)

        results = tddcal.sweep(scenario, VARY, cluster=address, progress=kill_on_the_way)
    assert killed_at[0] < 0.5
    assert figures(results) == figures(tddcal.sweep(scenario, VARY, workers=1))


def test_a_journal_spares_what_was_done_even_with_a_torn_line(tmp_path):
    journal = tmp_path / "journal"
    whole = tddcal.sweep(SCENARIO, VARY, journal=journal)
    journal.write_bytes(journal.read_bytes()[:-20])
    steps = []
    resumed = tddcal.sweep(
        SCENARIO, VARY, journal=journal, progress=lambda *step: steps.append(step)
    )
    assert steps == [(47, 48), (48, 48)]
    assert figures(resumed) == figures(whole)
    steps.clear()
    tddcal.sweep(
        SCENARIO.replace(seed=2), VARY, journal=journal, progress=lambda *step: steps.append(step)
    )
    assert steps[0] == (0, 48)


def test_ctrl_c_loses_nothing_and_the_sweep_resumes(tmp_path):
    arguments = [
        "sweep",
        "--vary",
        "aps=2:6:2",
        "--vary",
        "s100=-80,none",
        "--antennas",
        "8",
        "--ues",
        "2",
        "--drops",
        "60",
        "--set",
        "name==1+$x^$",
    ]
    journal = tmp_path / "sweep.csv.journal"
    with subprocess.Popen(
        ["tddcal", *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts its background jobs with Ctrl-C ignored, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: journal.exists() and journal.stat().st_size > 0)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[1].endswith("tddcal: interrupted\n")
    assert (process.returncode, (tmp_path / "sweep.csv").exists()) == (130, False)

    # A finished drop that is changed here shows whether it is used again.
    lines = journal.read_text().strip().split("\n")
    first = json.loads(lines[0])
    first[2][0] = [6000.0, 6000.0]
    journal.write_text("\n".join([json.dumps(first), *lines[1:]]))
    command(*arguments, cwd=tmp_path)

    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [(row["aps"], row["s100"]) for row in rows] == [
        (aps, s100) for aps in "246" for s100 in ("-80.0", "")
    ]
    assert sum(float(row["se_mean"]) > 100 for row in rows) == 1
    assert (rows[0]["name"], rows[0]["seed"], rows[0]["version"]) == (
        "'=1+$x^$",
        "1",
        tddcal.__version__,
    )
    stored = json.loads((tmp_path / "sweep.json").read_text())["results"][5]
    assert tddcal.Scenario(**stored["scenario"]) == tddcal.Scenario(
        name="=1+$x^$", aps=6, s100=None, antennas=8, ues=2, drops=60
    )
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert not journal.exists()


@pytest.mark.slow
def test_reproduce_makes_seven_figures_with_their_data(tmp_path):
    arguments = ("reproduce", "--drops", 1, "--frames", 20, "--out", tmp_path)
    command(*arguments, "--seed", 2)
    done = command(*arguments)
    figures_made = done.stdout.split()
    assert all(str(path) in done.stdout + done.stderr for path in tmp_path.iterdir())
    assert "kept as" not in done.stderr
    assert len(figures_made) == len(list(tmp_path.glob("*.png"))) == 7
    for figure in tmp_path.glob("*.png"):
        rates = [
            float(row["se_mean"])
            for row in csv.DictReader(figure.with_suffix(".csv").read_text().splitlines())
        ]
        assert len(rates) >= 8
        assert np.all((np.array(rates) > 0.3) & (np.array(rates) < 8))


@pytest.mark.parametrize(
    "fields", [{"channels": "sounded"}, {"chain_mismatch_db": 1}, {"latency_slots": 2}]
)
def test_evaluate_refuses_what_it_does_not_model(fields):
    with pytest.raises(tddcal.InputError, match=f"^{next(iter(fields))}: "):
        tddcal.evaluate(SCENARIO.replace(**fields))
