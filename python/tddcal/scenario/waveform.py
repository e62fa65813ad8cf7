# SPDX-License-Identifier: GPL-3.0-or-later
"""What the rest of the source may ask of a waveform. `WidebandFields.waveform` chooses it."""

from abc import ABC, abstractmethod

from ..errors import InputError
from .numerology import TddPeriod


class Waveform(ABC):
    """Its slots are laid out by its `SlotFormat`, in `design/layout.py`.

    Attributes:
        occupied: The share of the sample rate that its data takes.
        pilot_band: The share that a periodic calibration pilot takes.
        rate_field: The scenario's field that sets the sample rate.
        has_grids: Whether its data are resource grids, which the central node precodes and the
            fronthaul carries. Packets, channel data and a user's own beams need that. Otherwise
            each AP precodes a stream of samples on its own.
    """

    occupied: float
    pilot_band: float
    rate_field: str
    has_grids: bool

    @abstractmethod
    def less_work(self, is_central: bool) -> str:
        """The advice for a host that cannot keep up."""

    def require_grids(self, wanted: str) -> None:
        """Refuses a field or a flag, by its name, unless there are grids."""
        if not self.has_grids:
            raise InputError(f"{wanted}: needs a wideband scenario, such as nr")


class Narrowband(Waveform):
    """The paper's: one symbol in each sample, on a flat channel."""

    occupied = 1
    pilot_band = 0.75  # interpolators roll off beyond it
    rate_field = "sample_rate"
    has_grids = False

    def less_work(self, is_central: bool) -> str:
        return "raise slot_samples, or lower " + ("aps" if is_central else "sample_rate")


class Ofdm(Waveform):
    """CP-OFDM with 5G NR's numerology, in which a slot is one TDD period."""

    rate_field = "bandwidth_mhz"
    has_grids = True

    def __init__(self, period: TddPeriod) -> None:
        self.occupied = self.pilot_band = period.occupied

    def less_work(self, is_central: bool) -> str:
        return "lower bandwidth_mhz" + (", ues or aps" if is_central else "")
