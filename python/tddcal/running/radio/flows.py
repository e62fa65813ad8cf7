# SPDX-License-Identifier: GPL-3.0-or-later
"""How each UE's link runs at present, where a result has the means of a whole run."""

import math

from ..._native import link_status
from ...plan import Plan
from ..rates import RateMeter
from ..wideband.traffic import Traffic
from .status import NO_FLOWS, Flow, Flows


class LinkMeter:
    """At one end of a link."""

    def __init__(self, plan: Plan, at_ue: bool) -> None:
        self._slot_seconds, self._at_ue = plan.design.slot_seconds, at_ue
        self._rates = RateMeter(), RateMeter()

    def flows(self, link: link_status) -> Flows:
        seconds, totals = (
            link.slots * self._slot_seconds,
            (link.delivered_bytes, link.received_bytes),
        )
        ways = zip(
            (link.downlink, link.uplink),
            totals[::-1] if self._at_ue else totals,
            self._rates,
            strict=True,
        )
        down, up = (
            Flow(
                sinr_db=way.sinr_db,
                mcs=way.modulation,
                rate_bps=way.rate_bps,
                goodput_bps=8 * meter.rate(total, seconds),
                payload_bytes=total,
            )
            for way, total, meter in ways
        )
        return Flows(True, down, up) if link.up and link.attachment == "attached" else NO_FLOWS


class _SymbolMeter:
    """For one direction that carries random symbols, from its `grid_monitor`'s sums."""

    def __init__(self, plan: Plan) -> None:
        self._slot_seconds = plan.design.slot_seconds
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
        self._link = LinkMeter(plan, at_ue=False)
        self._symbols = _SymbolMeter(plan), _SymbolMeter(plan)

    def flows(self, is_locked: bool) -> Flows:
        if self._down.senders:
            flows = self._link.flows(self._down.senders[self._ue].status())
        else:
            down, up = self._symbols
            flows = Flows(True, down.flow(self._down, self._ue), up.flow(self._up, self._ue))
        return flows if is_locked else NO_FLOWS
