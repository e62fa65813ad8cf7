# SPDX-License-Identifier: GPL-3.0-or-later
"""What the hosts' statuses say of each AP and UE. Each figure comes from the host nearest to it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...scenario import Scenario
from ..radio.status import NO_FLOWS, UNKNOWN_PHASE_DEG, Flow
from .status import SWITCHED_OFF, HostStatus, LabAp, LabUe, Problem

TRACKER, RADIO = "tracker", "radio"  # hosts' names; the latter runs a whole network

_NO_REPORTS = Problem("no reports come from it", "check that its host runs, and the way to it")
_NO_TRACKER = Problem("the tracker is silent", "check that it runs, and the way to it")
_NO_LINK = Problem("its link is down", "check that it runs and is in range, and its own status")


def _known(error_deg: float) -> float | None:
    return error_deg if error_deg < 0.99 * UNKNOWN_PHASE_DEG else None


class Sources:
    """The statuses that are fresh, by their hosts' names, and why the others are `missing`.

    Attributes:
        central: The central node's part; empty if there is none.
    """

    def __init__(
        self, scenario: Scenario, fresh: Mapping[str, HostStatus], missing: Mapping[str, Problem]
    ) -> None:
        self._scenario, self._missing = scenario, dict(missing)
        self._own: dict[str, HostStatus] = {}  # what each radio says of itself
        for name, status in fresh.items():
            if "waiting_for" in status:
                cause = f"it waits for {status['waiting_for']}"
                self._missing[name] = Problem(cause, "check that that runs, and the way to it")
            elif name not in (TRACKER, RADIO):
                self._own[name] = status
        self._tracker, self._network = fresh.get(TRACKER, {}), fresh.get(RADIO, {})
        self.central: HostStatus = self._tracker or self._network.get("central", {})
        self._has_central = any(name in fresh or name in missing for name in (TRACKER, RADIO))
        for ap in self._network.get("aps", []):
            self._own[f"AP {ap['ap']}"] = ap
        for ue, each in enumerate(self._network.get("ues") or [self._network.get("ue")]):
            if each:
                self._own[f"UE {ue}"] = each

    def aps(self) -> list[LabAp]:
        aps = range(self._scenario.aps)
        return [self._ap(ap) for ap in aps if self._has_central or self._is_expected(f"AP {ap}")]

    def ues(self) -> list[LabUe]:
        linked, ues = len(self._tracker.get("ues", [])), range(self._scenario.ues)
        return [self._ue(ue) for ue in ues if ue < linked or self._is_expected(f"UE {ue}")]

    def _is_expected(self, name: str) -> bool:
        return name in self._own or name in self._missing

    def _central_of(self, key: str, index: int) -> Any:
        values = self.central.get(key, [])
        return values[index] if index < len(values) else None

    def _why_left_out(self, ap: int) -> Problem | None:
        """By the central node."""
        if not self.central:
            return None
        arrivals = self.central["arrivals"][ap]
        if ahead := arrivals["slots_ahead"]:
            way = "ahead of" if ahead > 0 else "behind"
            cause = f"its reports are {abs(ahead)} slots {way} the others'"
            return Problem(cause, "check its PPS, and its host's clock and load")
        return _NO_REPORTS if arrivals["silent"] or "locked" not in self.central else None

    def _why_unlocked(self, ap: int, own: HostStatus) -> Problem:
        left_out = self._why_left_out(ap)
        if left_out and left_out is not _NO_REPORTS:
            return left_out
        if not left_out and self.central.get("calibrating") is False:
            return SWITCHED_OFF
        if own.get("why_unlocked"):
            return Problem.of(own["why_unlocked"])
        if TRACKER in self._missing:
            return _NO_TRACKER
        remedy = "its own host's status says why"
        return left_out or Problem("the tracker cannot follow its phase", remedy)

    def _ap(self, ap: int) -> LabAp:
        name, central = f"AP {ap}", self.central
        own = self._own.get(name, {})
        if name in self._missing:
            return LabAp(ap=ap, problem=self._missing[name])
        if own.get("silent_radio"):
            return LabAp(ap=ap, problem=Problem.of(own["why_unlocked"]))
        if not own and (not central or self._why_left_out(ap) is _NO_REPORTS):
            return LabAp(ap=ap, problem=_NO_REPORTS)
        is_tracked = "locked" in central
        locked = own.get("locked", True) and (central["locked"][ap] if is_tracked else bool(own))
        locked &= TRACKER not in self._missing  # an AP may hear a new one before its first status
        error_deg = own["predicted_error_deg"] if own else central["predicted_error_deg"][ap]
        return LabAp(
            ap=ap,
            present=True,
            locked=locked,
            problem=None if locked else self._why_unlocked(ap, own),
            predicted_error_deg=_known(error_deg),
            offset_hz=self._offset_hz(ap) if locked and is_tracked else None,
            rx_gain_db=own.get("rx_gain_db"),
            late_bursts=own.get("late_bursts"),
            hears=own.get("links"),
        )

    def _offset_hz(self, ap: int) -> float | None:
        """Only while AP 0, which it is against, has a lock too."""
        return self.central["offset_hz"][ap] if self.central["locked"][0] else None

    def _ue(self, ue: int) -> LabUe:
        name = f"UE {ue}"
        own = self._own.get(name, {})
        if name in self._missing:
            return LabUe(ue=ue, problem=self._missing[name])
        if not self._scenario.waveform.has_grids:
            gain = own["coherent_gain_ratio"]
            deaf = Problem("it hears no AP's probe", "check its antenna and the gains")
            problem = (
                deaf if gain is None or len(own["missing_aps"]) == self._scenario.aps else None
            )
            return LabUe(ue=ue, connected=not problem, problem=problem, coherent_gain_ratio=gain)
        found = self._wideband_ue(ue, own)
        if not found.connected:
            return found
        points, position = (self._central_of(key, ue) for key in ("constellations", "ue_positions"))
        return replace(found, constellation=points or "", position=position)

    def _wideband_ue(self, ue: int, own: HostStatus) -> LabUe:
        link = self._tracker["ues"][ue] if self._tracker else own
        flows = self._network["flows"][ue] if self._network else link["flows"]
        is_up = flows["link_up"] and own.get("link_up", True) and TRACKER not in self._missing
        down, up = (
            Flow(**flows[way]) if is_up else NO_FLOWS.uplink for way in ("downlink", "uplink")
        )
        why = own.get("why_unlocked") or own.get("why_unattached") or link.get("why_unattached")
        return LabUe(
            ue=ue,
            connected=is_up,
            problem=None if is_up else Problem.of(why) if why else _NO_LINK,
            rx_gain_db=own.get("rx_gain_db"),
            downlink=down,
            uplink=up,
        )
