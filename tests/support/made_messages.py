# SPDX-License-Identifier: GPL-3.0-or-later
"""Valid messages, for tests to send or to spoil."""

import numpy as np

from gnuradio.tddcal.blocks.messages import CORRECTION_COLUMNS, REPORT_COLUMNS


def report(slot, rx, phase=0.0):
    columns = {
        **dict.fromkeys(REPORT_COLUMNS, 0.0),
        "time": 96.0 if rx else 51.0,
        "phase": phase,
        "variance": 1e-4,
        "frequency_variance": np.inf,
    }
    return {
        "slot": slot,
        "rx": rx,
        "tx": [1 - rx],
        **{name: [value] for name, value in columns.items()},
    }


def correction(slot, phase):
    return {
        "slot": slot,
        "locked": [1, 1],
        **{name: [0.0, 0.0] for name in CORRECTION_COLUMNS},
        "phase": [0.0, phase],
    }
