# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the radios' samples and the fronthaul fit their networks. Nothing is sent."""

import math
from collections import defaultdict
from collections.abc import Sequence

from ....design.layout import Kind, samples_of, unbroken
from ....scenario import Scenario
from ....scenario.wideband import period_of
from ..drivers import CHDR_HEADER_BYTES, SAMPLE_BYTES, packet_samples
from ..interface import Ethernet
from .report import Report

_IP_BYTES, _ETHERNET_BYTES = 28, 38  # around each packet: IP with UDP; the frame and its gap
_TCP_SHARE = 1448 / 1538  # of Ethernet's rate, at the usual MTU
_USABLE_SHARE = 0.95  # of a link; the rest is for flow control
_MOST_PACKETS_PER_S = 32_000  # each wakes three threads
_BUFFERED_S = 0.02  # as UHD sizes its own sockets
_DOWN_BYTES, _UP_BYTES = 2 + 1 / 24, 4  # for each element on the fronthaul


def _judge_radio(report: Report, radio: int, way: Ethernet) -> float:
    """Returns the bit/s that it takes."""
    s, own = report.given, report.radios[radio]
    samples_per_s = s.sample_rate * (s.antennas if radio < s.aps else 1)
    room = (way.mtu_bytes or math.inf) - _IP_BYTES - CHDR_HEADER_BYTES
    packet = min(packet_samples(s), room / SAMPLE_BYTES)
    own.packets_per_s = samples_per_s / packet
    overhead = CHDR_HEADER_BYTES + _IP_BYTES + _ETHERNET_BYTES
    own.wire_bps = 8 * (SAMPLE_BYTES * samples_per_s + overhead * own.packets_per_s)
    if packet < packet_samples(s) and own.packets_per_s > _MOST_PACKETS_PER_S:
        cause = f"an MTU of {way.mtu_bytes:.0f} makes {own.packets_per_s:,.0f} packets a second"
        report.find(radio, "mtu", cause, "set the MTU of its interface and its switch to 9000")
    needed = math.ceil(SAMPLE_BYTES * samples_per_s * _BUFFERED_S)
    if way.socket_buffer_bytes and way.socket_buffer_bytes < needed:
        held_ms = 1e3 * _BUFFERED_S * way.socket_buffer_bytes / needed
        cause = f"the host's socket holds only {held_ms:.1f} ms of its samples"
        remedy = f"raise net.core.rmem_max and net.core.wmem_max to {needed} or more, with sysctl"
        report.find(radio, "socket_buffer", cause, remedy)
    return own.wire_bps


def judge_ethernet(report: Report, ways: Sequence[Ethernet | None]) -> None:
    """For each radio. Those on one interface of one computer share its rate."""
    taken_bps: dict[tuple[str | None, str], float] = defaultdict(float)
    for radio, way in enumerate(ways):
        if way is None:
            continue
        interface = report.radios[radio].computer, way.interface
        taken_bps[interface] += _judge_radio(report, radio, way)
        if way.link_bps and (bps := taken_bps[interface]) > _USABLE_SHARE * way.link_bps:
            cause = f"its link of {way.link_bps / 1e9:g} Gbit/s would have to carry {bps / 1e9:.2f}"
            report.find(
                radio, "link", cause, "use a faster link or one of its own, or a lower rate"
            )


def fronthaul_bps(s: Scenario) -> float:
    """On the wire of the tracker's host, in the direction that takes more."""
    period, network = period_of(s), unbroken(s).network
    symbol = period.fft_size + period.prefix
    down = samples_of(network, Kind.DOWNLINK) + samples_of(network, Kind.DEMOD_PILOT)
    up_symbols = samples_of(network, Kind.UPLINK) / symbol + s.ues  # with each UE's estimate
    each = max(_DOWN_BYTES * down / symbol, _UP_BYTES * up_symbols) * period.subcarriers
    return 8 * each * s.aps * s.antennas * s.sample_rate / s.slot_samples / _TCP_SHARE


def judge_fronthaul(report: Report, link_bps: float | None) -> None:
    s = report.given
    if not s.waveform.has_grids:
        return
    needed = report.network.fronthaul_bps = fronthaul_bps(s)
    if link_bps and needed > _USABLE_SHARE * link_bps:
        period_ms = 1e3 * s.slot_seconds
        cause = (
            f"the grids would take {period_ms * needed / link_bps:.2f} ms of the fronthaul in each"
            f" period of {period_ms:g} ms"
        )
        report.find(None, "fronthaul", cause, "use a faster link, or lower aps or bandwidth_mhz")
