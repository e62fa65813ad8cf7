# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's status as text."""

from collections.abc import Sequence
from typing import Any

from .output import shown, table

_HEADER = (
    "AP",
    "Locked",
    "Predicted",
    "Offset (Hz)",
    "Late",
    "Underflows",
    "Overflows",
    "Hears (SNR, delay)",
)


def _link(link: dict[str, Any]) -> str:
    delay = f" {link['delay_samples']:+.2f}" if link["delay_samples"] else ""
    return f"{link['from']}: {link['snr_db']:.0f} dB{delay}"


def ap_table(aps: Sequence[dict[str, Any]]) -> str:
    rows = [
        [
            ap["ap"],
            "yes" if ap["locked"] else "no" if ap["slots"] else "searching",
            f"{ap['predicted_error_deg']:.1f}°",
            shown(ap.get("offset_hz"), "{:+.1f}"),
            ap["late_bursts"],
            ap["underflows"],
            ap["overflows"],
            ", ".join(map(_link, ap["links"])),
        ]
        for ap in aps
    ]
    return table([_HEADER, *rows])


def gain_line(status: dict[str, Any]) -> str:
    return f"Coherent gain at the UE: {shown(status['coherent_gain_ratio'], '{:.3f}')} of the ideal"


def network_view(status: dict[str, Any]) -> str:
    lines = [f"{status['seconds']:.1f} s", ap_table(status["aps"])]
    return "\n".join([*lines, gain_line(status["ue"])] if status["ue"] else lines)
