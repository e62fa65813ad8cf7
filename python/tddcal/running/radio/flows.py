# SPDX-License-Identifier: GPL-3.0-or-later
"""How each UE's link runs at present, where a result has the means of a whole run."""

import math

from ..._native import link_status
from ...plan import Plan
from ..rates import RateMeter
from ..wideband.traffic import Traffic
from .status import NO_FLOW, Flow, Flows


class GoodputMeter:
    """At one end of a link."""

    def __init__(self, plan: Plan, at_ue: bool) -> None:
        self._slot_seconds, self._at_ue = plan.slot_samples / plan.sample_rate, at_ue
        self._sent, self._received = RateMeter(), RateMeter()

    def goodputs_bps(self, link: link_status) -> tuple[float, float]:
        """The downlink's and the uplink's."""
        seconds = link.slots * self._slot_seconds
        sent = 8 * self._sent.rate(link.delivered_bytes, seconds)
        received = 8 * self._received.rate(link.received_bytes, seconds)
        return (received, sent) if self._at_ue else (sent, received)


class _SymbolMeter:
    """For one direction that carries random symbols, from its `grid_monitor`'s sums."""

    def __init__(self, plan: Plan) -> None:
        self._slot_seconds = plan.slot_samples / plan.sample_rate
        self._signal, self._error, self._bits = RateMeter(), RateMeter(), RateMeter()

    def flow(self, traffic: Traffic, ue: int) -> Flow:
        sums = traffic.monitors[ue].figures()
        seconds = sums.slots * self._slot_seconds
        signal = self._signal.rate(sums.signal, seconds)
        error = self._error.rate(sum(sums.error), seconds)
        return Flow(
            sinr_db=10 * math.log10(signal / error) if signal and error else None,
            rate_bps=self._bits.rate(sums.bits, seconds),
        )


class FlowMeter:
    """For a UE that is in the central node's process."""

    def __init__(self, plan: Plan, ue: int, down: Traffic, up: Traffic) -> None:
        self._ue, self._down, self._up = ue, down, up
        self._goodput = GoodputMeter(plan, at_ue=False)
        self._symbols = _SymbolMeter(plan), _SymbolMeter(plan)

    def flows(self, is_locked: bool) -> Flows:
        if self._down.senders:
            link = self._down.senders[self._ue].status()
            is_up = is_locked and link.up and link.attachment == "attached"
            ways = zip((link.downlink, link.uplink), self._goodput.goodputs_bps(link), strict=True)
            down, up = (
                Flow(
                    sinr_db=way.sinr_db, mcs=way.modulation, rate_bps=way.rate_bps, goodput_bps=bps
                )
                for way, bps in ways
            )
        else:
            is_up, meters = is_locked, zip(self._symbols, (self._down, self._up), strict=True)
            down, up = (meter.flow(traffic, self._ue) for meter, traffic in meters)
        return Flows(True, down, up) if is_up else Flows(False, NO_FLOW, NO_FLOW)
