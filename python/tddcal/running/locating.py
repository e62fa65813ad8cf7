# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions while a network runs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import pmt

from .. import _native
from ..errors import InputError
from ..files.csi_file import Periods
from ..plan import Plan
from ..positioning.known import Layout, read_known
from ..scenario import Scenario
from ..scenario.positions import Position, in_degrees
from ..scenario.wideband import subcarriers_hz
from ..world.room import draw_room

_PORT = pmt.intern("positions")
_BATCH_S = 0.02


def _in_space(given: tuple[Position, ...] | None) -> np.ndarray | None:
    return np.array(given) if given and len(given[0]) == 3 and not in_degrees(given[0]) else None


def known_places(s: Scenario) -> tuple[np.ndarray | None, np.ndarray | None]:
    """What a tape measure gives: the antennas' places, and the UEs' at the start."""
    if room := draw_room(s):
        return room.antennas_m, room.ue_places(np.zeros(1))[0]
    aps, ues = _in_space(s.ap_positions), _in_space(s.ue_positions)
    return None if aps is None else np.repeat(aps[:, None], s.antennas, axis=1), ues


class locator(_native.message_block):
    """Finds the UEs from what a `channel_meter` gives on port `csi`, as `locate` does for a file.

    About every 20 ms, port `positions` gives a dict: `slot` (uint64), and the f64vectors `places_m`
    ([UE][x, y, z]) and `errors_m`. They are as in `Positions`, but later steps cannot revise them.

    Args:
        plan: A wideband plan. Without a survey, its `ap_positions` need x, y and z in metres.
        reference: A UE's number and the x, y and z at which it stands at first; or its number
            alone, to take its place from `ue_positions`.
        survey: A channel file of the same antennas, with `ue_positions_m`.
        height_m: Of the UEs, without a survey. Unset, it is the reference's.
        area_m: The lowest x and y to search, and the highest. Unset, it is around the antennas.

    Attributes:
        newest: (UEs, 4): the last x, y, z and error of each.
    """

    def __init__(
        self,
        plan: Plan,
        reference: int | Sequence[float] | None = None,
        survey: str | Path | None = None,
        height_m: float | None = None,
        area_m: Sequence[float] | None = None,
    ) -> None:
        from ..positioning.session import Session

        super().__init__("locator", plan)
        s, known = plan.scenario, read_known(reference, survey, height_m, area_m)
        if s.tracker == "off" or s.schedule == "unbroken":
            raise InputError("cannot locate: calibration is off")
        antennas_m, ues_m = known_places(s)
        if known.reference is not None and known.reference < s.ues and known.reference_m is None:
            if ues_m is None:
                raise InputError("reference: give its x, y and z, or ue_positions with all three")
            known = known._replace(reference_m=ues_m[known.reference])
        layout = Layout(s.ues, s.aps, s.antennas, subcarriers_hz(s), antennas_m)
        self._session = Session(layout, known)
        self._shape = (s.ues, s.aps, s.antennas, len(layout.frequencies_hz))
        self._period_s = s.slot_seconds
        self._rows: list[tuple[np.ndarray, ...]] = []
        self.newest = np.full((s.ues, 4), np.nan)
        self.message_port_register_out(_PORT)
        self._listen("csi", "_take")

    def _take(self, message: pmt.pmt_base) -> None:
        def value(key: str) -> pmt.pmt_base:
            return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)

        try:
            row = (
                np.reshape(_native.complex_array(value("csi")), self._shape),
                np.array(pmt.to_uint64(value("slot")) * self._period_s),
                np.reshape(pmt.u8vector_elements(value("locked")), self._shape[1]) > 0,
                np.reshape(pmt.u8vector_elements(value("heard")), self._shape[0]) > 0,
                np.reshape(pmt.s32vector_elements(value("epoch")), self._shape[1]),
            )
        except (RuntimeError, TypeError) as error:
            raise ValueError("malformed message") from error
        self._rows.append(row)
        if len(self._rows) * self._period_s < _BATCH_S:
            return
        csi, times_s, locked, heard, epochs = map(np.array, zip(*self._rows, strict=True))
        self._rows.clear()
        steps = self._session.take(Periods(csi, times_s, locked, heard, epochs, None, None, None))
        self.newest = self._session.positions(steps)[-1]
        found = pmt.dict_add(pmt.make_dict(), pmt.intern("slot"), value("slot"))
        for key, values in (("places_m", self.newest[:, :3]), ("errors_m", self.newest[:, 3])):
            vector = pmt.init_f64vector(values.size, values.ravel().tolist())
            found = pmt.dict_add(found, pmt.intern(key), vector)
        self.message_port_pub(_PORT, found)
