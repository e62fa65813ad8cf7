# SPDX-License-Identifier: GPL-3.0-or-later
"""The periods of a narrowband slot, whose switch points move by samples."""

from ..errors import InputError
from ..scenario.design import Design
from .periods import Kind, Layout, Layouts, Period


def _layout(s: Design, *parts: tuple[Kind, int]) -> Layout:
    periods = [Period(Kind.UPLINK_PILOT, 0, s.uplink_pilot_samples)]
    for kind, length in parts:
        if periods[-1].kind == kind:
            periods[-1] = periods[-1]._replace(length=periods[-1].length + length)
        elif length > 0:
            periods.append(Period(kind, periods[-1].end, length))
    return tuple(periods)


def _data_lengths(s: Design) -> tuple[int, int]:
    return s.uplink_end - s.uplink_pilot_samples, s.downlink_length - s.demod_pilot_samples


def _too_long(needed: int, available: int) -> InputError:
    return InputError(
        f"pilot_samples: calibration and its guards take {needed} samples, but slot_samples leaves"
        f" {available} for data"
    )


class SampleFormat:
    def roomy_window(self, s: Design) -> int:
        """Periodic pilots, which cannot share their time, may leave a quarter of the data."""
        return min(_data_lengths(s)) * (3 if s.pilot_period else 2) // 4 - s.guard_samples

    def unbroken(self, s: Design) -> Layouts:
        uplink, downlink = _data_lengths(s)
        guard, demod = (Kind.GUARD, s.guard_samples), (Kind.DEMOD_PILOT, s.demod_pilot_samples)
        layout = _layout(s, (Kind.UPLINK, uplink), guard, demod, (Kind.DOWNLINK, downlink), guard)
        return Layouts(layout, layout, layout)

    def shifted(self, s: Design, window: int, second_window: int) -> Layouts:
        """Some APs switch `guard + window` samples early. Both windows are as long."""
        uplink, downlink = _data_lengths(s)
        shift = s.guard_samples + window
        if shift >= min(uplink, downlink):
            raise _too_long(shift, min(uplink, downlink))
        guard, demod = (Kind.GUARD, s.guard_samples), (Kind.DEMOD_PILOT, s.demod_pilot_samples)
        listen, send = (Kind.CALIBRATION_LISTEN, window), (Kind.CALIBRATION_SEND, window)
        one_side = (Kind.DOWNLINK if s.staggered_data else Kind.DOWNLINK_IDLE, s.guard_samples)
        serve = (demod, (Kind.DOWNLINK, downlink - shift))
        heard = (Kind.UPLINK, uplink - window)
        return Layouts(
            normal=_layout(s, heard, listen, guard, *serve, one_side, send, guard),
            shifted=_layout(
                s,
                (Kind.UPLINK, uplink - shift),
                guard,
                send,
                one_side,
                *serve,
                guard,
                listen,
                (Kind.UPLINK_IDLE, s.guard_samples),
            ),
            network=_layout(
                s, heard, (Kind.GUARD, window), one_side, *serve, one_side, (Kind.GUARD, shift)
            ),
        )


def dedicated(s: Design, window: int) -> Layouts:
    """Calibration takes the start of the downlink, with two more guards."""
    uplink, downlink = _data_lengths(s)
    taken = 2 * (s.guard_samples + window)
    if taken >= downlink:
        raise _too_long(taken, downlink)
    guard, demod = (Kind.GUARD, s.guard_samples), (Kind.DEMOD_PILOT, s.demod_pilot_samples)

    def layout(first: Kind, second: Kind) -> Layout:
        return _layout(
            s,
            (Kind.UPLINK, uplink),
            guard,
            (first, window),
            guard,
            (second, window),
            guard,
            demod,
            (Kind.DOWNLINK, downlink - taken),
            guard,
        )

    return Layouts(
        normal=layout(Kind.CALIBRATION_LISTEN, Kind.CALIBRATION_SEND),
        shifted=layout(Kind.CALIBRATION_SEND, Kind.CALIBRATION_LISTEN),
        network=layout(Kind.GUARD, Kind.GUARD),
    )
