# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of a check, in order, as far as the faults that it finds allow."""

from collections.abc import Callable

import numpy as np

from ....oscillators import s100_of
from ....plan import Plan
from ....scenario import Scenario
from ..devices import radio_name
from ..diagnosis import CLIPPING_PEAK, why_unlocked
from ..status import ApStatus
from .bench import Bench, Probe
from .budget import judge_ethernet, judge_fronthaul
from .host import judge_host
from .links import judge_ap_links, judge_wideband_ues, two_way
from .report import Finding, RadioReport, Report
from .trial import Trial

_NEVER_LOCKED_DEG = 0.1
_GAIN_STEP_DB = 12
_GOOD_GAIN = 0.9


def _first_report(s: Scenario, probes: list[Probe]) -> Report:
    report = Report(given=s, tuned=s, radios=[])
    for radio, probe in enumerate(probes):
        report.findings += [Finding(radio, fault) for fault in probe.facts.faults]
        report.radios.append(
            RadioReport(
                name=radio_name(s, radio),
                address=probe.address,
                computer=probe.computer,
                real_rate=probe.facts.real_rate,
                reference_locked=probe.facts.reference_locked,
                sees_pps=probe.facts.sees_pps,
            )
        )
    return report


def _judge_levels(report: Report, trial: Trial) -> None:
    s = report.given
    for radio, readings in enumerate(trial.readings):
        peak = report.radios[radio].peak = max(each.peak for each in readings)
        report.radios[radio].rx_gain_db = readings[-1].rx_gain_db
        if peak <= CLIPPING_PEAK:
            continue
        name, gain_db = s.radio_settings(radio).rx_gain
        lowest_db = readings[-1].lowest_rx_gain_db
        if gain_db is None:  # its control steps down as soon as it clips more than once
            if report.radios[radio].rx_gain_db == lowest_db:
                cause = "its receiver clips at its lowest gain"
                report.find(radio, "clipping", cause, "lower tx_gain_db, or move it")
            continue
        lower = max(gain_db - _GAIN_STEP_DB, lowest_db)
        remedy = f"lower {name} to {lower:g}, unset it, or lower tx_gain_db"
        report.find(radio, "clipping", "its receiver clips", remedy)
        value = getattr(report.tuned, name)
        if isinstance(value, tuple):
            index = radio if radio < s.aps else radio - s.aps
            value = (*value[:index], lower, *value[index + 1 :])
        report.tuned = report.tuned.replace(**{name: value if isinstance(value, tuple) else lower})


def _survey(report: Report, bench: Bench) -> None:
    """Every AP sends pilots to every other, and nothing else."""
    pilots_only = report.given.replace(
        schedule="two-group",
        graph="complete",
        edges=None,
        tracker="oscillator",
        mute_unlocked=True,
        lock_threshold_deg=_NEVER_LOCKED_DEG,
    )
    # A wideband UE that hears no downlink sends nothing, so it need not run.
    trial = bench.trial(pilots_only, with_ues=not pilots_only.waveform.has_grids)
    judge_host(report, trial)
    _judge_levels(report, trial)
    hearing = report.network.hears_snr_db = trial.ap_hearing()
    for ap, links in two_way(hearing).degree:
        if links:
            report.radios[ap].front_end_delay_samples = trial.aps[ap].front_end_delay_samples
    if not report.findings:
        judge_ap_links(report, hearing)


def _judge_locks(report: Report, trial: Trial) -> None:
    aps, errors = trial.aps, []
    for ap, status in enumerate(aps):
        seen = trial.statuses(ap, ApStatus)
        locked = [each for each in seen if each.locked]
        errors += [each.predicted_error_deg for each in locked]
        # A correction's phase noise is that of two chains at each end of a link.
        if (noise := trial.central.phase_noise) and (
            rate := noise[ap] * trial.plan.sample_rate / 4
        ) > 0:
            report.radios[ap].s100 = s100_of(rate)
        if locked:
            report.radios[ap].offset_hz = locked[-1].offset_hz
        if 2 * len(locked) < len(seen):
            unlocked = [each for each in seen if not each.locked][-1]
            others = [each for each in aps if each is not status]
            report.findings.append(Finding(ap, why_unlocked(trial.plan, unlocked, others)))
    if errors:
        report.network.expected_phase_error_deg = float(np.sqrt(np.mean(np.square(errors))))


def _judge_gain(report: Report, trial: Trial) -> None:
    ue, gain = report.given.aps, trial.gain()
    if missing := gain.missing_aps:
        cause = f"it does not hear AP {', '.join(map(str, missing))}"
        report.find(ue, "deaf", cause, "check its antenna, or move it")
    elif (ratio := gain.coherent_gain_ratio) is not None and ratio < _GOOD_GAIN:
        remedy = "use a radio of the APs' model for it, and keep it still"
        report.find(ue, "gain", f"it gets only {ratio:.2f} of the ideal gain", remedy)


def _calibrate(report: Report, bench: Bench) -> None:
    trial = bench.trial(report.tuned, with_ues=True)
    judge_host(report, trial)
    _judge_levels(report, trial)
    _judge_locks(report, trial)
    report.network.coherent_gain_ratio = trial.gain().coherent_gain_ratio
    if not report.findings and len(report.radios) > report.given.aps:
        (judge_wideband_ues if report.given.waveform.has_grids else _judge_gain)(report, trial)


def check_lab(
    scenario: Scenario,
    bench: Bench,
    say: Callable[[str], None],
    fronthaul_bps: float | None = None,
) -> Report:
    """`say` is told each step. `fronthaul_bps` is that of the tracker's computer, if the APs are
    to be on others."""
    Plan(scenario)  # refuses what no radio could run, before any is opened
    say("Setting the radios up, and listening to the channel")
    probes = bench.probe()
    report = _first_report(scenario, probes)
    judge_ethernet(report, [probe.ethernet for probe in probes])
    judge_fronthaul(report, fronthaul_bps)
    if report.findings:
        return report
    for radio, probe in zip(report.radios, probes, strict=True):
        assert probe.occupancy
        radio.floor_dbfs, radio.busy_share, radio.busy_db = probe.occupancy
    if scenario.aps > 1:
        say("Listening to every pair of APs")
        _survey(report, bench)
    if not report.findings and (scenario.aps > 1 or scenario.waveform.has_grids):
        say("Calibrating")
        _calibrate(report, bench)
    return report
