# SPDX-License-Identifier: GPL-3.0-or-later
"""In words, what a radio has heard of its own cell, and of others with the same identity."""

from ..._native import cell_status
from ...scenario.design import Design

_REMEDY = "give each network a cell_id of its own"


def identity_clash(s: Design, ap: int, heard: cell_status) -> str | None:
    """An AP's. None if it has heard no network but its own."""
    if heard.index_taken:
        return (
            f"another network has cell_id {s.cell_id}, and its AP {ap} is on the air, so this one"
            f" stays silent; {_REMEDY}"
        )
    if heard.other_count:
        return (
            f"it hears pilots of cell_id {s.cell_id} with another count of the slots, from another"
            f" network or an AP whose time is wrong; {_REMEDY}, and check the PPS"
        )
    if heard.refused_newcomer:
        return f"a second network with cell_id {s.cell_id} was refused the air; {_REMEDY}"
    return None


def why_searching(s: Design, heard: cell_status) -> str:
    """For a wideband UE that has no lock."""
    cell = f"cell_id {s.cell_id}"
    if not heard.hears_aps:
        return (
            f"it hears no AP of {cell}; if the cell runs, check the antenna and the gains, and that"
            " both have the same cell_id, frequency_hz, bandwidth_mhz, tdd and sync"
        )
    if heard.hears_downlink:
        return (
            f"it hears the APs of {cell} and a downlink, but the cell's settings differ from its"
            " own; compare tdd, comb, sounding_symbols, pilot_slots, latency_slots, precoder, ues"
        )
    return (
        f"it hears the APs of {cell}, but no downlink yet; if that lasts, see why they have no lock"
    )
