# SPDX-License-Identifier: GPL-3.0-or-later
"""The periods of one slot, in any waveform."""

from typing import Protocol

from ..scenario.design import Design
from ..scenario.waveform import Narrowband, Ofdm, Waveform
from ..scenario.wideband import period_of
from . import ofdm_layout
from .periods import Kind, Layout, Layouts, Period
from .sample_layout import SampleFormat


def first_of(layout: Layout, kind: Kind) -> Period:
    return next(period for period in layout if period.kind == kind)


def samples_of(layout: Layout, kind: Kind) -> int:
    return sum(period.length for period in layout if period.kind == kind)


class SlotFormat(Protocol):
    """How a waveform lays its slots out. The functions of these names, below, say what each is."""

    def roomy_window(self, s: Design) -> int: ...

    def unbroken(self, s: Design) -> Layouts: ...

    def shifted(self, s: Design, window: int, second_window: int) -> Layouts: ...


class OfdmFormat:
    def roomy_window(self, s: Design) -> int:
        return ofdm_layout.roomy_window(s, period_of(s))

    def unbroken(self, s: Design) -> Layouts:
        return ofdm_layout.unbroken(s, period_of(s))

    def shifted(self, s: Design, window: int, second_window: int) -> Layouts:
        return ofdm_layout.shifted(s, period_of(s), window, second_window)


_FORMATS: dict[type[Waveform], SlotFormat] = {Narrowband: SampleFormat(), Ofdm: OfdmFormat()}


def roomy_window(s: Design) -> int:
    """The longest calibration window that leaves a shifted AP a fair share of its data."""
    return _FORMATS[type(s.waveform)].roomy_window(s)


def unbroken(s: Design) -> Layouts:
    """A slot with no calibration."""
    return _FORMATS[type(s.waveform)].unbroken(s)


def shifted(s: Design, window: int, second_window: int = 0) -> Layouts:
    """A slot in which some APs switch early, so that each side can hear the other."""
    return _FORMATS[type(s.waveform)].shifted(s, window, second_window or window)
