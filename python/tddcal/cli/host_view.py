# SPDX-License-Identifier: GPL-3.0-or-later
"""A host's status as text."""

from collections.abc import Mapping

from ..running.hosts.status import (
    AirStatus,
    FronthaulStatus,
    LinkStatus,
    PacketCounts,
    RadioHostStatus,
    TrackerHostStatus,
    UeHostStatus,
    Waiting,
)
from ..running.radio.status import ApStatus, Locks, ProbeStatus
from ..running.wideband.traffic import Quality
from .output import counted, table
from .own_beams import beams_lines
from .radio_view import ap_table, arrival_lines, gain_line, load_lines, silent_lines

_COUNTS = "offered refused dropped waiting delivered lost sent_again received missed".split()


def _link_line(status: LinkStatus) -> str:
    fault = f"; the last because {status.last_fault}" if status.last_fault else ""
    return f"Dropped messages: {status.dropped_messages}{fault}"


def _fronthaul_line(status: FronthaulStatus) -> str:
    return (
        f"Fronthaul: {status.fronthaul_down_bps / 1e6:.0f} Mbit/s down,"
        f" {status.fronthaul_up_bps / 1e6:.0f} up; {counted(status.late_grids, 'late grid')}"
    )


def _quality(way: Quality) -> str:
    if way.sinr_db is None:
        return "-"
    return f"{way.sinr_db:.0f} dB, {way.modulation}, {way.rate_bps / 1e6:.1f} Mbit/s"


def _security_lines(ue: int, link: PacketCounts) -> list[str]:
    dropped = {
        "that were forged or replayed": link.rejected_packets,
        "with another's source address": link.spoofed_packets,
    }
    lines = [f"UE {ue}'s link has dropped packets {why}: {n}" for why, n in dropped.items() if n]
    return [f"{link.why_unattached}.", *lines] if link.why_unattached else lines


def _packet_tables(ues: Mapping[int, PacketCounts]) -> str:
    links = [
        [
            ue,
            "up" if each.link_up else "down",
            _quality(each.downlink),
            _quality(each.uplink),
            f"{each.ue_power_db} dB",
        ]
        for ue, each in ues.items()
    ]
    names = [name.replace("_", " ").capitalize() for name in _COUNTS]
    counts = [
        [ue, *(getattr(each, f"{name}_packets") for name in _COUNTS)] for ue, each in ues.items()
    ]
    return "\n".join(
        [
            table([["UE", "Link", "Downlink", "Uplink", "UE's power"], *links]),
            table([["UE", *names], *counts]),
            *(
                f"Two UEs have the number {ue}, and only the first is served; change one's --index."
                for ue, each in ues.items()
                if each.duplicate_ue
            ),
            *(line for ue, each in ues.items() for line in _security_lines(ue, each)),
        ]
    )


def _lock_table(locks: Locks) -> str:
    aps = enumerate(zip(locks.locked, locks.predicted_error_deg, locks.offset_hz, strict=True))
    rows = [
        [ap, "yes" if locked else "no", f"{error:.1f}°", f"{offset:+.1f}"]
        for ap, (locked, error, offset) in aps
    ]
    return table([["AP", "Locked", "Predicted", "Offset (Hz)"], *rows])


def radio_host_view(status: RadioHostStatus | Waiting) -> str:
    if isinstance(status, Waiting):
        return f"Waiting for {status.waiting_for}. {_link_line(status)}"
    radio, data, lines = status.radio, status.data, silent_lines(status.silent)
    lines += [f"Refused: {status.refusal}."] if status.refusal else []
    if isinstance(radio, ApStatus):
        lines.append(ap_table([radio]))
    elif isinstance(radio, ProbeStatus):
        lines.append(gain_line(radio))
    elif isinstance(data, PacketCounts):
        lines.append(_packet_tables({radio.ue: data}))
    if isinstance(data, FronthaulStatus):
        lines.append(_fronthaul_line(data))
    return "\n".join([*lines, *load_lines(status.load), _link_line(status)])


def ue_view(status: UeHostStatus) -> str:
    radio = status.radio
    searching = f"Searching for the cell: {radio.why_unlocked}."
    lock = f"Locked, at {radio.offset_hz:+.0f} Hz" if radio.locked else searching
    tables = _packet_tables({radio.ue: status.data})
    return "\n".join([*silent_lines(status.silent), lock, tables, *load_lines(status.load)])


def tracker_view(status: TrackerHostStatus) -> str:
    locks, service = status.central.locks, status.central.service
    lines = [f"On {status.address}, " + (f"slot {locks.slot}" if locks else "waiting for APs")]
    if locks:
        lines += [_lock_table(locks), *arrival_lines(status.central.arrivals)]
    if service:
        lines.append(_packet_tables(dict(enumerate(status.ues))))
    lines += beams_lines(status.central.own_beams)
    if status.unrouted_packets is not None:
        lines.append(f"Packets for no UE: {status.unrouted_packets}")
    lines += load_lines(status.load)
    lines += [f"{clash}." for clash in status.identity_clashes]
    lines += [f"Refused: {cause}." for cause in status.refusals]
    return "\n".join([*lines, f"Refused peers: {status.refused_peers}. {_link_line(status)}"])


def air_view(status: AirStatus) -> str:
    return f"Virtual air on port {status.port}, at {status.seconds:.1f} s"
