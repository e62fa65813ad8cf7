# SPDX-License-Identifier: GPL-3.0-or-later
"""Counters' logs as their makers write them. Each holds the same oscillator."""

import datetime
import warnings
from decimal import Decimal

import numpy as np
import pytest
from fuzzing import check
from helpers import command
from saved_files import saved

from gnuradio import tddcal
from gnuradio.tddcal.files.counter_log import Hints
from gnuradio.tddcal.files.phase_log import read_phase_log

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CARRIER, ROWS = 1e7, 300
# In whole picoseconds: a clock that is 2e-9 off, and walks by 40 ps a second.
ERRORS_PS = 30_000 + np.cumsum(2000 + np.random.default_rng(1).normal(0, 40, ROWS).round()).astype(
    int
)
EVE = datetime.datetime(2026, 3, 31, 23, 58)  # MJD 61130; the log goes on into April


def written(tmp_path, lines):
    return saved(tmp_path / "log.txt", "\n".join(lines) + "\n")


def read(tmp_path, lines, interval=1, unit=None, wrap=None):
    return read_phase_log(written(tmp_path, lines), Hints.checked(interval, CARRIER, unit, wrap))


def seconds(picoseconds):
    return f"{Decimal(int(picoseconds)).scaleb(-12):.12f}"


def holds(log, errors_ps=ERRORS_PS, rows=np.s_[:]):
    """But for where it starts."""
    got_ps, wanted_ps = log.phase / (2e-12 * np.pi * CARRIER), errors_ps[rows]
    assert got_ps - got_ps[0] == pytest.approx(wanted_ps - wanted_ps[0], abs=0.01)
    assert log.seconds == pytest.approx(np.arange(ROWS)[rows])


@pytest.mark.parametrize(
    ("errors_ps", "period_ps", "lowest_ps"),
    [
        (ERRORS_PS, 10**5, 0),
        (-ERRORS_PS, 2 * 10**5, -(10**5)),
        (ERRORS_PS + 38_000 * np.arange(ROWS), 10**5, 0),
        (300_000 - ERRORS_PS, 10**12, 0),
        (np.random.default_rng(2).integers(-200, 200, ROWS), 10**12, 0),
    ],
    ids=["10 MHz", "around 0", "fast", "PPS through 0", "PPS at 0"],
)
def test_readings_that_wrap_are_unwrapped(errors_ps, period_ps, lowest_ps, tmp_path):
    log = read(tmp_path, map(seconds, (errors_ps - lowest_ps) % period_ps + lowest_ps))
    assert log.wrap_s == pytest.approx(period_ps * 1e-12, rel=1e-9)
    holds(log, errors_ps)


def test_a_wrapped_log_gives_the_oscillator_of_the_whole_one(tmp_path):
    def fields(errors_ps):
        path = written(tmp_path, map(seconds, errors_ps))
        return command("track", path, "--interval", 1, "--carrier", 2.4e9).stdout.split("\n\n")

    (summary, wrapped), (plain, whole) = fields(ERRORS_PS % 10**5), fields(ERRORS_PS)
    assert wrapped == whole
    assert ("Unwrapped at" in summary, "Unwrapped at" in plain) == (True, False)


def test_a_period_that_is_not_round_is_asked_for_and_a_wrap_in_a_gap_is_counted(tmp_path):
    lines, kept = list(map(seconds, ERRORS_PS % 32_552)), np.r_[:100, 140:ROWS]
    lines[100:140] = ["nan"] * 40
    with pytest.warns(tddcal.InputWarning, match="line 2: the readings jump by 3.25.e-08 s"):
        assert not read(tmp_path, lines).wrap_s
    holds(read(tmp_path, lines, wrap=32.552e-9), rows=kept)
    holds(read(tmp_path, map(seconds, ERRORS_PS % 10**5), wrap=0), ERRORS_PS % 10**5)


@pytest.mark.parametrize(
    "errors_ps",
    [
        10**4 * np.random.default_rng(3).integers(2, 4, ROWS),
        ERRORS_PS + 10**5 * (np.arange(ROWS) > 150),
        np.random.default_rng(4).normal(0, 1000, ROWS).round(),
    ],
    ids=["coarse", "a slip", "noise"],
)
def test_what_is_no_wrap_is_left(errors_ps, tmp_path):
    holds(read(tmp_path, map(seconds, errors_ps)), errors_ps)


@pytest.mark.parametrize("start", [0, 1_790_000_000])
@pytest.mark.parametrize("label", ["", " chA"])
def test_the_times_of_pulses_give_their_errors(start, label, tmp_path):
    kept = np.r_[:50, 52:ROWS]
    lines = [f"{start + row}.{250 * 10**9 + ERRORS_PS[row]}{label}" for row in kept]
    log = read(tmp_path, lines, unit="s")
    holds(log, rows=kept)
    assert log.lost == 2
    found = tddcal.track(tmp_path / "log.txt", interval=1, carrier=CARRIER, unit="s")
    assert found.as_dict()["frequency_offset_hz"] == pytest.approx(2e-9 * CARRIER, rel=0.02)


def test_pulses_whose_seconds_start_again_are_followed(tmp_path):
    lines = [f"{row % 100}.{250 * 10**9 + error}" for row, error in enumerate(ERRORS_PS)]
    holds(read(tmp_path, lines, unit="s"))


def stamped(form):
    return [
        form.format(time=(time := EVE + datetime.timedelta(seconds=row)), value=seconds(error),
                    mjd=61130 + (time.month == 4), ns=error / 1000, us=error / 1e6, row=row)
        for row, error in enumerate(ERRORS_PS)
    ]  # fmt: skip


FORMS = [
    (["# time interval A->B (seconds)"], "{value} TI(A->B)"),
    ([], "TI: {value}"),
    ([], "{row} {value} chA"),
    ([], "{ns} ns"),
    ([], "{us:.6f}us"),
    (["<LOG>", "Date = 20260331 (UTC)", "MJD HH:mm:ss TI"], "{mjd} {time:%H:%M:%S} 00 {value}"),
    ([], "{time:%Y-%m-%d %H:%M:%S} {value}"),
    ([], "[{time:%Y/%m/%d %H:%M:%S}] {value} s"),
    ([], "{time:%d.%m.%Y;%H:%M:%S};{value}"),
    ([], "{time:%m/%d/%Y %I:%M:%S %p},{value}"),
    ([], "{time:%H:%M:%S}\t{value}"),
    (["date,time,phase_s"], "{time:%d/%m/%Y,%H:%M:%S},{value}"),
]


@pytest.mark.parametrize("unit", [None, "s"])
@pytest.mark.parametrize(("head", "form"), FORMS, ids=[form for _, form in FORMS])
def test_labels_units_and_dates_are_read(head, form, unit, tmp_path):
    holds(read(tmp_path, head + stamped(form), unit=unit))


def test_readings_with_their_own_unit_may_be_told_it_too(tmp_path):
    holds(read(tmp_path, stamped("{ns} ns"), unit="ns"))


def test_dates_count_from_1970_and_a_coarse_clock_takes_the_interval(tmp_path):
    log = read(tmp_path, stamped("{mjd} {time:%H:%M:%S} {value}"), interval=None)
    assert log.stamps[0] == EVE.replace(tzinfo=datetime.timezone.utc).timestamp()
    lines = [f"12:00:{row // 10:02} {seconds(error)}" for row, error in enumerate(ERRORS_PS)]
    assert read(tmp_path, lines, interval=0.1).seconds == pytest.approx(0.1 * np.arange(ROWS))


@pytest.mark.parametrize("form", ["{value}", "{value} TI"])
@pytest.mark.parametrize("lost", ["+9.91000000000000E+037", "9.9e37", "Timeout"])
def test_a_time_out_is_a_lost_reading(lost, form, tmp_path):
    lines = stamped(form)
    lines[150] = form.format(value=lost)
    log = read(tmp_path, lines)
    holds(log, rows=np.arange(ROWS) != 150)
    assert log.lost == 1


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ([], "10,000,000.0{}"),
        ([], "10'000'000.0{} Hz"),
        ([], "10.000.000,0{}"),
        ([], "10.000,000,0{} MHz"),
        (["frequency_hz"], "10,000,000.0{}"),
        (["frequency_hz,note"], '"10,000,000.0{}",x'),
    ],
)
def test_digits_may_be_grouped(head, form, tmp_path):
    log = read(tmp_path, head + [form.format(digit) for digit in (2, 3, 1, 2)])
    assert np.diff(log.phase) / (2 * np.pi) == pytest.approx([0.03, 0.01, 0.02], abs=1e-8)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (["0.25 chA", "0.26 chB", "1.25 chA"], "line 2: holds readings of both 'chA' and 'chB'"),
        (["1e-9 TI", "2e-9 TI", "restarted", "3e-9 TI"], "line 3: 'restarted' is not as the other"),
        (["10:00:00 1e-9 23.5", "10:00:01 2e-9 23.6"], "has 2 numbers"),
        (["01/02/2026 23:59:59 1e-9", "02/02/2026 00:00:00 1e-9"], "tell their day, month"),
        (["1 ns", "1 Hz"], "both times and frequencies"),
        (["0.25", "10.25", "20.25"], "grows by 10 s in each second.*check --unit and --interval"),
        (["0.25", "1.25", "1.26", "2.25", "3.25", "4.25"], "line 3: a second pulse"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(lines, complaint, tmp_path):
    with pytest.raises(tddcal.InputError, match=complaint):
        read(tmp_path, lines, unit="s")


@pytest.mark.parametrize(
    ("header", "unused"),
    [("time_s,phase_rad,valid", "valid"), ("time_s,phase_rad,frequency_hz", "frequency_hz")],
)
def test_a_column_that_is_not_used_is_named(header, unused, tmp_path):
    with pytest.warns(tddcal.InputWarning, match=f"not used: {unused}$"):
        read(tmp_path, [header, "0,1,1", "1,1,0"])


@pytest.mark.parametrize("form", ["{mjd} {time:%H:%M:%S} 00 {ns} ns", "{row}.25000{row} chA"])
def test_mutated_logs_are_read_or_refused(form, tmp_path):
    def track(data):
        found = tddcal.track(saved(tmp_path / "log.txt", data), interval=1, carrier=1e7, unit="s")
        assert np.isfinite(found.predicted_rad).all()

    warnings.simplefilter("ignore", tddcal.InputWarning)
    warnings.simplefilter("error", RuntimeWarning)
    check(track, "\n".join(stamped(form)[:8]).encode(), tddcal.InputError)
