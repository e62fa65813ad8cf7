# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole lab's status as text."""

from collections.abc import Sequence

from ..errors import listed
from ..running.live.status import LabAp, LabFault, LabStatus, LabUe
from ..running.radio.status import Flow
from .output import counted, shown, table


def _fault_line(fault: LabFault) -> str:
    text = "; ".join(filter(None, (fault.cause, fault.remedy)))
    return f"{listed(fault.subjects) or 'The lab'}: {text}."


def _ap_row(ap: LabAp) -> list[object]:
    return [
        ap.ap,
        "yes" if ap.locked else "no" if ap.present else "absent",
        shown(ap.predicted_error_deg, "{:.1f}°"),
        shown(ap.offset_hz, "{:+.1f}"),
        shown(ap.rx_gain_db, "{:g}"),
        shown(ap.late_bursts, "{}"),
        shown(ap.locked_share, "{:.1%}"),
    ]


def _flow(flow: Flow | None) -> str:
    if not flow or flow.sinr_db is None:
        return "-"
    carried = f"{(flow.goodput_bps or 0) / 1e6:.1f} Mbit/s (link rate {flow.rate_bps / 1e6:.0f})"
    return f"{flow.sinr_db:.0f} dB, {flow.mcs}, {carried}"


def _ue_table(ues: Sequence[LabUe]) -> str:
    if not any(ue.downlink for ue in ues):
        gains = ([ue.ue, shown(ue.coherent_gain_ratio, "{:.3f}")] for ue in ues)
        return table([["UE", "Coherent gain"], *gains]) if any(ue.connected for ue in ues) else ""
    rows = (
        [ue.ue, "up" if ue.connected else "down", _flow(ue.downlink), _flow(ue.uplink)]
        for ue in ues
    )
    return table([["UE", "Link", "Downlink", "Uplink"], *rows])


def _load_line(lab: LabStatus) -> str:
    loads = {host.name: host.load for host in lab.hosts if host.load}
    if not loads:
        return ""
    busiest = max(loads, key=lambda name: loads[name]["cores"])
    cores = sum(load["cores"] for load in loads.values())
    return f"Load: {cores:.2f} cores in all, and {loads[busiest]['cores']:.2f} in {busiest}."


def lab_view(lab: LabStatus) -> str:
    locked = f"{sum(ap.locked for ap in lab.aps)} of {counted(len(lab.aps), 'AP')} locked"
    header = ["AP", "Locked", "Predicted", "Offset (Hz)", "Gain (dB)", "Late", "In lock"]
    parts = [
        f"{lab.name}: {'starting, ' * lab.starting}{locked}",
        *map(_fault_line, lab.faults[:1] if lab.starting else lab.faults),
        table([header, *map(_ap_row, lab.aps)]),
        _ue_table(lab.ues),
        _load_line(lab),
    ]
    return "\n".join(filter(None, parts))


def lock_shares_line(lab: LabStatus) -> str:
    shares = (f"AP {ap.ap} {100 * (ap.locked_share or 0):.2f} %" for ap in lab.aps)
    return f"Time in lock: {listed(shares)}"
