# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures that a running radio shows."""

from typing import Any

import numpy as np

from ...blocks.messages import Message
from ...gift import Plan


def heard_links(plan: Plan, report: Message) -> dict[int, dict[str, Any]]:
    """For each sender in a report, its SNR in one sample and its delay."""
    length = plan.scenario.pilot_samples
    return {
        tx: {
            "from": tx,
            "snr_db": float(-10 * np.log10(2 * length * variance)),
            "delay_samples": delay,
        }
        for tx, variance, delay in zip(
            report["tx"], report["variance"], report["delay"], strict=True
        )
    }


def coherent_gain_ratio(powers: np.ndarray) -> float | None:
    """The power of all APs together, over what their powers alone could add up to.

    `powers` are the gain meter's: each AP alone, all, and none. None if all was noise.
    """
    *alone, together = np.maximum(powers[:-1] - powers[-1], 0)
    ideal = np.sum(np.sqrt(alone)) ** 2
    return float(together / ideal) if ideal > powers[-1] else None
