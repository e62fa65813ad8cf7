# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's status as text."""

from collections.abc import Sequence

from ..running.load import Load
from ..running.radio.status import ApStatus, Arrivals, Gain, HeardLink, NetworkStatus
from .output import counted, shown, table
from .own_beams import beams_lines

_HEADER = (
    "AP",
    "Locked",
    "Predicted",
    "Offset (Hz)",
    "Gain (dB)",
    "Late",
    "Underflows",
    "Overflows",
    "Hears (SNR, delay)",
)


def _link(link: HeardLink) -> str:
    delay = f" {link.delay_samples:+.2f}" if link.delay_samples else ""
    return f"{link.sender}: {link.snr_db:.0f} dB{delay}"


def ap_table(aps: Sequence[ApStatus]) -> str:
    rows = [
        [
            ap.ap,
            "yes" if ap.locked else "no" if ap.slots else "searching",
            f"{ap.predicted_error_deg:.1f}°",
            shown(ap.offset_hz, "{:+.1f}"),
            shown(ap.rx_gain_db, "{:g}"),
            ap.late_bursts,
            ap.underflows,
            ap.overflows,
            ", ".join(map(_link, ap.links)),
        ]
        for ap in aps
    ]
    reasons = [f"AP {ap.ap} has no lock: {ap.why_unlocked}." for ap in aps if ap.why_unlocked]
    reasons += [
        f"At AP {ap.ap}, {ap.identity_clash}."
        for ap in aps
        if ap.identity_clash and not ap.index_taken
    ]
    reasons += [
        f"Packets to AP {ap.ap}'s radio were lost {ap.sequence_errors} times."
        for ap in aps
        if ap.sequence_errors
    ]
    return "\n".join([table([_HEADER, *rows]), *reasons])


def arrival_lines(aps: Sequence[Arrivals]) -> list[str]:
    """Names each AP whose reports the central node cannot use."""
    if all(each.silent for each in aps):
        return ["No AP reports."]
    lines = []
    for ap, each in enumerate(aps):
        if each.slots_ahead:
            way = "ahead of" if each.slots_ahead > 0 else "behind"
            lines.append(
                f"AP {ap} is left out: its reports are {abs(each.slots_ahead)} slots {way} the"
                " others'. Check its PPS, and its host's clock and load."
            )
        elif each.silent:
            lines.append(f"AP {ap} is left out: no reports come from it.")
        elif each.early:
            lines.append(f"AP {ap} has sent {counted(each.early, 'report')} with a wrong stamp.")
    return lines


def silent_lines(silent: Sequence[str]) -> list[str]:
    return [f"Silent: {', '.join(silent)}."] if silent else []


def gain_line(status: Gain) -> str:
    gain, missing = shown(status.coherent_gain_ratio, "{:.3f}"), status.missing_aps
    names = f"; it does not hear AP {', '.join(map(str, missing))}" if missing else ""
    return f"Coherent gain at the UE: {gain} of the ideal{names}"


def load_lines(load: Load | None) -> list[str]:
    if load is None:
        return []
    virtual = f" Virtual radios: {load.virtual_cores:.2f} more." if load.virtual_cores else ""
    slack = "" if load.slack_s is None else f" Slack: {1e3 * load.slack_s:.2f} ms."
    return [
        f"Load: {load.cores:.2f} of {counted(load.available_cores, 'core')},"
        f" {load.busiest_thread_cores:.2f} in thread {load.busiest_thread}.{virtual}{slack}",
        *([f"It cannot keep up in real time: {load.advice}."] if load.advice else []),
    ]


def network_view(status: NetworkStatus) -> str:
    lines = [
        f"{status.seconds:.1f} s",
        *silent_lines(status.silent),
        ap_table(status.aps),
        *arrival_lines(status.central.arrivals),
        *beams_lines(status.central.own_beams),
    ]
    lines += [gain_line(status.ue)] if status.ue else []
    return "\n".join([*lines, *load_lines(status.load)])
