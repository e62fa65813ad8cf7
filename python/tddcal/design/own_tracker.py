# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's class as the tracker: what it is told, and the checks of what it answers."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import RunError, excerpt, warn
from ..oscillators import Oscillator
from ..scenario.own_code import call, place_of
from .graph import Edge

_TIMED_SLOTS = 50
_NO_COVARIANCE = np.empty(0)
_LARGEST = {"phase": 1e9, "frequency": np.pi, "covariance": 1e30}


@dataclass(frozen=True)
class TrackedNetwork:
    """What your tracker's class is made with. It is made anew whenever the graph changes.

    Attributes:
        aps: How many APs the graph joins. They count from 0, leaving out any that is cut off.
        edges: The pairs (lower, higher) that measure on each other.
        oscillators: For each AP: `phase_noise` (rad² gained in a sample), `wander` ((rad/sample)²
            gained in a sample), `offset_spread` (rad/sample), `pull` (a PLL's, in a sample), and
            whether transmitter and receiver have one `shared` oscillator.
    """

    aps: int
    edges: list[Edge]
    oscillators: list[Oscillator]


@dataclass(frozen=True)
class Prediction:
    """What your tracker's `predict` returns, if it knows more: `Prediction(phase, ...)`.

    Attributes:
        phase: (APs,), in radians: transmit plus receive phase. Only differences count.
        frequency: (APs,), of each AP's oscillators, in rad/sample; by default 0.
        covariance: (APs, APs), of the phases' errors; by default the innovations stand in for it.
    """

    phase: ArrayLike
    frequency: ArrayLike | None = None
    covariance: ArrayLike | None = None


class OwnTracker:
    """One object of the class, as `python_filter` in own_tracker.cc calls it."""

    def __init__(
        self,
        name: str,
        maker: Callable[..., Any],
        budget_s: Callable[[], float],
        oscillators: list[Any],
        edges: list[Edge],
    ) -> None:
        """`budget_s` tells how long it may take for each slot."""
        self._budget_s, self._spent_s, self._slots = budget_s(), 0.0, 0
        self._subject, self._aps = f"tracker: {name}", len(oscillators)
        network = TrackedNetwork(self._aps, edges, [Oscillator(*each) for each in oscillators])
        self._object = call(self._subject, maker, network)
        for method in ("update", "predict"):
            if not callable(getattr(self._object, method, None)):
                raise RunError(f"{self._subject}{place_of(maker)} has no method {method}")

    def update(self, measurements: np.ndarray, pilot_time: float) -> None:
        self._timed(self._object.update, measurements, pilot_time)

    def forget_receive_phase(self, ap: int) -> None:
        if method := getattr(self._object, "forget_receive_phase", None):
            call(self._subject, method, ap)

    def predict(self, send_time: float, pilot_time: float) -> tuple[np.ndarray, ...]:
        given = self._timed(self._object.predict, send_time, pilot_time)
        self._slots += 1
        if self._slots == _TIMED_SLOTS and (each := self._spent_s / self._slots) > self._budget_s:
            warn(
                f"{self._subject} takes {1e3 * each:.1f} ms for each slot of"
                f" {1e3 * self._budget_s:g} ms, so in real time its corrections fall ever further"
                " behind; make it quicker, or the slots longer"
            )
        given = given if isinstance(given, Prediction) else Prediction(given)
        aps, frequency, covariance = self._aps, given.frequency, given.covariance
        return (
            self._checked("phase", given.phase, aps),
            np.zeros(aps) if frequency is None else self._checked("frequency", frequency, aps),
            _NO_COVARIANCE
            if covariance is None
            else self._checked("covariance", covariance, aps, aps),
        )

    def _timed(self, method: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = call(self._subject, method, *arguments)
        self._spent_s += time.perf_counter() - start
        return result

    def _checked(self, name: str, given: Any, *shape: int) -> np.ndarray:
        try:
            values = np.asarray(given)
        except ValueError:
            values = np.asarray(None)
        if values.dtype.kind not in "iuf":
            fault = f"is {' '.join(excerpt(given).split())}, not real numbers"
        elif values.shape != shape:
            fault = f"has the shape {values.shape}, not {shape}"
        elif not (peak := np.abs(values).max()) <= _LARGEST[name]:
            fault = f"holds {peak:g}, and the limit is {_LARGEST[name]:g}"
        else:
            return values
        raise RunError(
            f"{self._subject}: the {name} from predict{place_of(self._object.predict)} {fault}"
        )
