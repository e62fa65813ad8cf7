# SPDX-License-Identifier: GPL-3.0-or-later
"""The periods of a wideband slot, whose switch points move by whole symbols."""

from collections.abc import Collection, Iterable

from ..errors import InputError
from ..scenario.design import Design
from ..scenario.numerology import SLOT_SYMBOLS, Symbol, TddPeriod
from ..scenario.wideband import sounding_symbols
from .periods import Kind, Layout, Layouts, Period

_Span = tuple[Kind, int, int]  # with its start and its end


def _layout(period: TddPeriod, spans: Iterable[_Span]) -> Layout:
    """Guards fill what the spans leave."""
    periods: list[Period] = []

    def extend(kind: Kind, end: int) -> None:
        start = periods[-1].end if periods else 0
        if periods and periods[-1].kind == kind:
            start = periods.pop().start
        if end > start:
            periods.append(Period(kind, start, end - start))

    for kind, start, end in sorted(spans, key=lambda span: span[1]):
        extend(Kind.GUARD, start)
        extend(kind, end)
    extend(Kind.GUARD, period.samples)
    return tuple(periods)


def _traffic(s: Design, period: TddPeriod, taken: Collection[Symbol] = ()) -> list[_Span]:
    """The UEs sound first, and the downlink's NR slots start with a pilot."""
    uplink, downlink = (
        [each for each in period.symbols if each.direction == direction and each not in taken]
        for direction in "UD"
    )
    pilots = [symbol for symbol in downlink if symbol.number % SLOT_SYMBOLS == 0]
    kinds = {
        **dict.fromkeys(uplink, Kind.UPLINK),
        **dict.fromkeys(uplink[: sounding_symbols(s)], Kind.UPLINK_PILOT),
        **dict.fromkeys(downlink, Kind.DOWNLINK),
        **dict.fromkeys(pilots[-1:] if s.pilot_slots == "last" else pilots, Kind.DEMOD_PILOT),
    }
    return [(kind, symbol.start, symbol.end) for symbol, kind in kinds.items()]


def _spare_symbols(s: Design, period: TddPeriod) -> int:
    """The data symbols of the first uplink or the first downlink, whichever has fewer."""
    return min(len(period.first_run("U")) - sounding_symbols(s), len(period.first_run("D")) - 1)


def _symbols(period: TddPeriod, samples: int) -> int:
    return -(-samples // (period.prefix + period.fft_size))


def roomy_window(s: Design, period: TddPeriod) -> int:
    symbols = max(2 * _spare_symbols(s, period) // 3, 1)
    return symbols * (period.prefix + period.fft_size) - period.advance


def unbroken(s: Design, period: TddPeriod) -> Layouts:
    layout = _layout(period, _traffic(s, period))
    return Layouts(layout, layout, layout)


def shifted(s: Design, period: TddPeriod, window: int, second_window: int) -> Layouts:
    """The shifted APs send in the uplink's last symbols, and listen in the downlink's.

    Their transmitters run through the padding first, to settle, as far as the uplink has room.
    """
    counts = [_symbols(period, period.advance + each) for each in (window, second_window)]
    count, spare = max(counts), _spare_symbols(s, period)
    if count >= spare:
        raise InputError(
            f"tdd: calibration takes {count} of the uplink's symbols and of the downlink's, but one"
            f" of them has only {spare} for data"
        )
    padded = _symbols(period, period.advance // 2 + s.padding_samples + window)
    most = len(period.first_run("U")) - sounding_symbols(s) - 1
    uplink = period.first_run("U")[-min(max(counts[0], padded), most) :]
    downlink = period.first_run("D")[-counts[1] :]
    traffic = _traffic(s, period, uplink + downlink)
    first, second = uplink[-1].end - window, downlink[-1].end - second_window
    normal = [
        (Kind.UPLINK_IDLE, uplink[0].start, first),
        (Kind.CALIBRATION_LISTEN, first, first + window),
        (Kind.DOWNLINK_IDLE, downlink[0].start, second),
        (Kind.CALIBRATION_SEND, second, second + second_window),
    ]
    early = [
        (Kind.CALIBRATION_SEND, first, first + window),
        (Kind.DOWNLINK_IDLE, first + window, period.first_run("D")[0].start),
        (Kind.CALIBRATION_LISTEN, second, second + second_window),
    ]
    return Layouts(*(_layout(period, traffic + own) for own in (normal, early, [])))
