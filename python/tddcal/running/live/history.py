# SPDX-License-Identifier: GPL-3.0-or-later
"""The last minutes of a lab's figures, so that a page has its curves as soon as it opens."""

import json
import time
from collections import deque

from .status import LabStatus, LabUe

SPAN_SECONDS = 120
_STEP_SECONDS = 0.5


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2)


def _mbps(ue: LabUe, way: str, figure: str) -> float:
    return round((getattr(getattr(ue, way), figure, None) or 0) / 1e6, 2)


class History:
    """Its samples are JSON already, so that a browser's request takes next to no work."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, str]] = deque(maxlen=round(SPAN_SECONDS / _STEP_SECONDS))
        self._started = time.monotonic()

    def add(self, lab: LabStatus) -> None:
        now = round(time.monotonic() - self._started, 3)
        if self._samples and now < self._samples[-1][0] + _STEP_SECONDS:
            return
        sample = {
            "seconds": now,
            "radio_seconds": lab.radio_seconds,
            "starting": lab.starting,
            "calibrating": lab.calibrating,
            "locked": [int(ap.locked) if ap.present else None for ap in lab.aps],
            "error_deg": [_rounded(ap.predicted_error_deg) for ap in lab.aps],
            "offset_hz": [_rounded(ap.offset_hz) for ap in lab.aps],
            "gain": [_rounded(ue.coherent_gain_ratio) for ue in lab.ues],
            **{
                f"{way}_{figure}": [_mbps(ue, way, f"{figure}_bps") for ue in lab.ues]
                for way in ("downlink", "uplink")
                for figure in ("goodput", "rate")
            },
        }
        self._samples.append((now, json.dumps(sample, separators=(",", ":"))))

    def json_after(self, seconds: float) -> str:
        return f"[{','.join(text for at, text in self._samples.copy() if at > seconds)}]"
