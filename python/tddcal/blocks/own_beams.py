# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function, or fixed weights, in place of the joint precoder's own beams."""

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..errors import InputError, excerpt
from ..scenario.design import Design
from ..scenario.own_code import raised
from ..scenario.wideband import period_of

BeamFunction = Callable[[np.ndarray], ArrayLike]
Beams = BeamFunction | ArrayLike

_PATIENCE = 30  # s for one call in lockstep; a function that takes longer is taken to hang
_LARGEST_WEIGHT = 1e6  # far above any power limit, and its square is safe in single precision


@dataclass(frozen=True, kw_only=True)
class OwnBeamsStatus:
    """How a user's beams have fared, since the start of a run."""

    periods: int  # in which they were wanted
    late_periods: int
    failed_periods: int  # the function raised, or its result was no weights
    last_fault: str  # of those that failed


class _NoWeightsError(Exception):
    """Says what came in their place."""


def check_takes_beams(s: Design) -> None:
    if not s.waveform.has_grids:
        raise InputError("beams: need a wideband scenario, such as nr")
    if s.precoder == "in-turn":
        raise InputError("beams: choose their own UEs, so the precoder cannot be in-turn")


def _checked(weights: object, s: Design) -> np.ndarray:
    """As (UEs, antennas, subcarriers)."""
    shape = (period_of(s).subcarriers, s.aps * s.antennas, s.ues)
    try:
        values = np.asarray(weights)
    except ValueError:
        raise _NoWeightsError("rows of unequal lengths") from None
    if values.dtype.kind not in "biufc":
        raise _NoWeightsError(f"{excerpt(weights)}, not an array of numbers")
    if values.shape not in (shape, shape[1:]):
        raise _NoWeightsError(
            f"the shape {values.shape}, not (subcarriers, antennas, UEs) = {shape} or {shape[1:]}"
        )
    values = values.astype(complex)
    peak = np.abs(values).max()
    if not np.isfinite(peak):
        raise _NoWeightsError("NaN or infinity")
    return np.broadcast_to(values / max(1, peak / _LARGEST_WEIGHT), shape).T


def _answer(exchange: _native.beam_exchange, function: BeamFunction, s: Design) -> None:
    channels = np.ascontiguousarray(exchange.take().transpose(2, 0, 1), complex)
    try:
        exchange.give(_checked(function(channels), s))
    except _NoWeightsError as error:
        exchange.refuse(f"returned {error}")
    except BaseException as error:  # even sys.exit() must leave this thread alive
        exchange.refuse(raised(error))


def _serve(
    exchange: _native.beam_exchange, doorbell: int, function: BeamFunction, s: Design
) -> None:
    """It waits on a pipe: a thread that wakes in C++ while Python exits would abort the process."""
    while os.read(doorbell, 1):
        _answer(exchange, function, s)
    os.close(doorbell)


def exchange_for(beams: Beams, s: Design) -> _native.beam_exchange:
    """A function gets a thread, which ends with the precoder that uses the exchange."""
    check_takes_beams(s)
    if not callable(beams):
        try:
            return _native.beam_exchange(_checked(beams, s))
        except _NoWeightsError as error:
            raise InputError(f"beams: got {error}") from None
    doorbell, button = os.pipe()
    exchange = _native.beam_exchange(button, _PATIENCE)
    arguments = (exchange, doorbell, beams, s)
    threading.Thread(target=_serve, args=arguments, name="own beams", daemon=True).start()
    return exchange


def status_of(exchange: _native.beam_exchange) -> OwnBeamsStatus:
    periods, late, failed, fault = exchange.counted()
    return OwnBeamsStatus(
        periods=periods, late_periods=late, failed_periods=failed, last_fault=fault
    )
