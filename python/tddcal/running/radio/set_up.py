# SPDX-License-Identifier: GPL-3.0-or-later
"""What radios need before they can calibrate: rate, tuning, packets, reference and common time."""

import functools
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

from ...design import BasePlan
from ...errors import InputError, InputWarning, RunError
from ...scenario import Design
from .interface import Fault, Radio, RadioFacts
from .pace import WallPace, pace_of
from .tuning import tune_radio
from .usrp import Usrp
from .virtual import VirtualAir

_LOCK_SECONDS, _PULSE_SECONDS = 3, 1.5  # of the radio's own time
_STALLED_SECONDS = 120  # of the host's


@functools.cache
def ask_for_priority() -> None:
    """Real-time priority for this thread, and so for all that it starts."""
    if gr.enable_realtime_scheduling() != gr.RT_OK:
        warnings.warn(
            "real-time priority was refused, so bursts may be late; give this user an rtprio"
            " limit in /etc/security/limits.conf",
            InputWarning,
            stacklevel=2,
        )


@contextmanager
def _errors_of(driver: str) -> Iterator[None]:
    try:
        yield
    except RunError:
        raise
    except RuntimeError as error:
        raise RunError(f"{driver}: {' '.join(str(error).split())}") from None


def _configure(s: Design, radio: Radio, number: int, frequency_hz: float) -> RadioFacts:
    if s.sync == "shared":
        radio.shared_clock().follow(s.time_source)
    facts = radio.set_rate(s)
    if fault := tune_radio(s, radio, number, frequency_hz):
        facts.faults.append(fault)
    return facts


def radio_numbers(s: Design, radios: int, ues: int) -> list[int]:
    """Of the first APs' radios, and after them the first `ues` UEs'."""
    return [*range(radios - ues), *range(s.aps, s.aps + ues)]


def _wait_for(
    radios: Sequence[Radio], holds: Callable[[int], bool], seconds: float, pace: WallPace
) -> list[bool]:
    """For each radio, whether something came true within some seconds of the first one's clock."""
    results, stalled = [False] * len(radios), time.monotonic() + _STALLED_SECONDS
    waited, last = 0.0, radios[0].seconds()
    while True:
        is_over = waited > seconds or time.monotonic() > stalled
        results = [held or holds(index) for index, held in enumerate(results)]
        if is_over or all(results):
            return results
        pace.sleep(0.01)
        now = radios[0].seconds()
        waited, last = waited + min(max(now - last, 0), 0.25), now  # it may be set meanwhile


def _wait_for_pulse(radios: Sequence[Radio], pace: WallPace) -> list[bool]:
    clocks = [radio.shared_clock() for radio in radios]
    before = [clock.last_pulse() for clock in clocks]
    return _wait_for(
        radios, lambda index: clocks[index].last_pulse() != before[index], _PULSE_SECONDS, pace
    )


_NO_PPS = Fault("pps", "it sees no PPS", "check that cable and time_source, or set sync to air")
_OTHER_PPS = Fault(
    "pps", "its clock differs from the first radio's after a pulse", "give all the same PPS"
)


def _set_at_next_pulse(radios: Sequence[Radio], pace: WallPace) -> list[bool]:
    """Call just after a pulse. Returns, for each radio, whether it agrees with the first."""
    clocks = [radio.shared_clock() for radio in radios]
    second = clocks[0].present_second(pace) + 1
    for clock in clocks:
        clock.set_at_next_pulse(second)
    _wait_for_pulse(radios, pace)
    seconds = [round(clock.last_pulse()) for clock in clocks]
    return [each == seconds[0] for each in seconds]


def set_common_time(usrps: Sequence[Any]) -> None:
    """Set the clocks of USRP blocks to one time, at one and the same pulse.

    That is GPS time if the first one's time source is `gpsdo`, and otherwise the host's Unix time.
    `set_up_radios` does this too.

    Args:
        usrps: A `uhd.usrp_source` or `uhd.usrp_sink` of each radio.
    """
    radios = [Usrp.of_blocks(block, block) for block in usrps]
    for step, fault in ((_wait_for_pulse, _NO_PPS), (_set_at_next_pulse, _OTHER_PPS)):
        if not all(results := step(radios, WallPace())):
            raise RunError(f"radio {results.index(False)}: {fault}")


def _share_clock(
    s: Design, radios: Sequence[Radio], facts: list[RadioFacts], pace: WallPace
) -> None:
    remedy = (
        "wait for a fix, and check its GPS antenna"
        if s.time_source == "gpsdo"
        else "check its 10 MHz cable, or set sync to air"
    )
    clocks = [radio.shared_clock() for radio in radios]
    locked = _wait_for(
        radios, lambda index: clocks[index].is_locked(s.time_source), _LOCK_SECONDS, pace
    )
    for each, is_locked in zip(facts, locked, strict=True):
        each.reference_locked = is_locked
        each.faults += (
            [] if is_locked else [Fault("reference", "its reference is not locked", remedy)]
        )
    if all(clock.is_set() for clock in clocks):
        return
    for step, fault in ((_wait_for_pulse, _NO_PPS), (_set_at_next_pulse, _OTHER_PPS)):
        results = step(radios, pace)
        for each, is_good in zip(facts, results, strict=True):
            each.sees_pps = is_good
            each.faults += [] if is_good else [fault]
        if not all(results):
            return


def configure_radios(
    s: Design,
    radios: Sequence[Radio],
    numbers: Sequence[int],
    air: VirtualAir | None = None,
    ready: Sequence[Radio] = (),
) -> list[RadioFacts]:
    """Set the radios up as far as that goes, and say what was found. `air` is theirs, if any.

    Those that are `ready` already only get the same time as these, and their facts come last.
    """
    with _errors_of(radios[0].driver):
        if not all(radio.is_virtual for radio in radios):
            ask_for_priority()
        frequency = s.frequency_hz or radios[0].read_back(transmit=False)[0].frequency_hz
        facts = [
            _configure(s, radio, number, frequency)
            for radio, number in zip(radios, numbers, strict=True)
        ]
        facts += [RadioFacts(s.sample_rate) for _ in ready]
        if s.sync == "shared":
            with pace_of(air) as pace:
                _share_clock(s, [*radios, *ready], facts, pace)
    return facts


def refuse_faults(facts: Sequence[RadioFacts], names: Sequence[str] = ()) -> None:
    for radio, each in enumerate(facts):
        name = names[radio] if names else f"radio {radio}"
        for fault in each.faults:
            raise (InputError if fault.name in ("rate", "port") else RunError)(f"{name}: {fault}")


def set_up_radios(
    plan: BasePlan,
    sources: Sequence[Any],
    sinks: Sequence[Any],
    ues: int = 0,
    numbers: Sequence[int] | None = None,
) -> None:
    """Make USRP blocks ready for a plan. Call it once, before the flowgraph starts.

    It sets each radio's sample rate, antenna port, gains and packet size from the plan's scenario,
    and tunes with no digital offset, to `frequency_hz` or else to the first source's frequency.
    With `sync: shared` it also waits for the references to lock, and sets a common time; that takes
    about three seconds. For real radios it asks for real-time priority, and warns if that is
    refused. The master clock, a B210's buffers and the other USRPs' `recv_frame_size` belong in the
    blocks' addresses.

    Args:
        plan: The network's `Plan`.
        sources: A `uhd.usrp_source` for each radio on this host.
        sinks: Each one's `uhd.usrp_sink`, in the same order.
        ues: How many of those radios, the last ones, are UEs. They take the UEs' gains.
        numbers: Or else which radio of the network each is; the UEs count on from the APs.

    Raises:
        InputError: A radio cannot take the rate, the frequency or a gain, or has no such port.
        RunError: A reference does not lock, or a PPS is missing.
    """
    if not sources or len(sources) != len(sinks):
        raise InputError("sources, sinks: give one of each for every radio")
    if not 0 <= ues <= len(sources):
        raise InputError(f"ues: {ues} is not between 0 and the {len(sources)} radios")
    if numbers is None:
        numbers = radio_numbers(plan.design, len(sources), ues)
    elif len(numbers) != len(sources) or not set(numbers) <= set(range(plan.aps + plan.ues)):
        raise InputError(f"numbers: give one from 0 to {plan.aps + plan.ues - 1} for each source")
    with _errors_of(Usrp.driver):
        radios = list(map(Usrp.of_blocks, sources, sinks))
    refuse_faults(configure_radios(plan.design, radios, numbers))
