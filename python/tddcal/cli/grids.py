# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal simulate --grids"""

from ..errors import InputError
from ..files.grids import read_grids
from ..results import stamped
from ..running.wideband.grids import CarriedGrids, carry
from ..scenario import Scenario
from ..scenario.numerology import SLOT_SYMBOLS
from .options import Options
from .output import counted, logs_to_stderr, print_json, progress_bar, shown, table


def _levels(carried: CarriedGrids) -> str:
    rows = [
        [ue, *(shown(each and round(each, 1) + 0.0, "{:.1f}") for each in level)]
        for ue, level in enumerate(carried.levels)
    ]
    levels = table([["UE", "Level given (dB)", "Level sent (dB)"], *rows])
    if carried.clipping_db is None:
        return f"{levels}\n\nThis world has no converters that could clip."
    cuts = ", ".join("none" if each is None else f"{each:.0f} dB" for each in carried.clipping_db)
    return f"{levels}\n\nClipping at each AP, against its signal: {cuts}"


def run(scenario: Scenario, options: Options, title: str) -> None:
    if not (options.grids and options.record):
        raise InputError("--grids and --record: each needs the other, and --normalize needs both")
    if options.plot or scenario.traffic != "elements":
        raise InputError("--grids: carries nothing else, and draws no plot")
    grids = read_grids(options.grids)
    with logs_to_stderr(), progress_bar("periods") as update:
        carried = carry(scenario, grids, options.record, update, options.normalize)
    slots = grids.shape[2] // SLOT_SYMBOLS
    if options.json:
        figures = {
            "nr_slots": slots,
            "samples": carried.received.shape[1],
            "levels": [level._asdict() for level in carried.levels],
            "clipping_db": carried.clipping_db,
        }
        print_json(stamped(figures, scenario))
    else:
        print(
            f"{title}\n\nCarried {counted(slots, 'NR slot')} to each UE;"
            f" what they received is in {options.record}.\n\n{_levels(carried)}"
        )
