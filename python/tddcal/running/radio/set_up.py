# SPDX-License-Identifier: GPL-3.0-or-later
"""What USRPs need before they can calibrate: rate, tuning, packets, reference and common time."""

import functools
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnuradio import gr

from ..._native import slot_aligner
from ...design import BasePlan
from ...errors import InputError, InputWarning, RunError
from ...scenario import Design
from .drivers import WIDEST_RATE_ERROR, better_master_clock, packet_samples
from .pace import WallPace, pace_of
from .virtual import VirtualAir

_SHARED_CLOCK_HZ = (30.72e6, 61.44e6)  # a B210 halves such a master clock for a second channel
_LOCK_SECONDS, _PULSE_SECONDS = 3, 1.5  # of the radio's own time
_STALLED_SECONDS = 120  # of the host's


class Fault(NamedTuple):
    name: str  # one word, for programs
    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy}"


@dataclass
class RadioFacts:
    """None is what does not apply."""

    real_rate: float
    reference_locked: bool | None = None
    sees_pps: bool | None = None
    faults: list[Fault] = field(default_factory=list)


def continuous_tuning(frequency: float) -> Any:
    """Each burst restarts the digital mixer, so any frequency left to it would break the phase."""
    from gnuradio import uhd

    manual = uhd.tune_request.POLICY_MANUAL
    return uhd.tune_request(
        frequency, rf_freq=frequency, rf_freq_policy=manual, dsp_freq=0, dsp_freq_policy=manual
    )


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


def _is_virtual(usrp: Any) -> bool:
    return "host_time" in usrp.get_mboard_sensor_names()


def _configure(s: Design, source: Any, sink: Any, frequency: float, is_ue: bool) -> RadioFacts:
    from gnuradio import uhd

    channels = range(source.output_signature().min_streams())
    if s.sync == "shared":
        source.set_clock_source(s.time_source)
        source.set_time_source(s.time_source)
    packet = packet_samples(s)
    source.set_stream_args(uhd.stream_args("fc32", args=f"spp={packet}", channels=list(channels)))
    source.set_recv_timeout(0.5, True)

    for block in (source, sink):
        block.set_samp_rate(s.sample_rate)
    if (
        len(channels) > 1
        and _SHARED_CLOCK_HZ[0] * 1.001 < source.get_clock_rate() < _SHARED_CLOCK_HZ[1] * 1.001
    ):
        # Left to the start of the flowgraph, that would relabel the common time.
        source.set_clock_rate(source.get_clock_rate() / 2)
        for block in (source, sink):
            block.set_samp_rate(s.sample_rate)

    facts = RadioFacts(
        max(
            source.get_samp_rate(), sink.get_samp_rate(), key=lambda rate: abs(rate - s.sample_rate)
        )
    )
    if abs(facts.real_rate / s.sample_rate - 1) > WIDEST_RATE_ERROR:
        cause = f"sample_rate: it can do {facts.real_rate:.9g}, not {s.sample_rate:.9g}"
        remedy = "use that rate, or add a master_clock_rate that is a multiple"
        if hertz := better_master_clock(source.get_clock_rate(), s.sample_rate):
            remedy = f"put master_clock_rate={hertz / 1e6:g}e6 in its address"
        facts.faults.append(Fault("rate", cause, remedy))
    elif len(channels) > 1:
        # This opens the streamer. A B210's first with two channels spoils its time for two pulses.
        sink.start()
    if s.antenna_port not in (ports := set(source.get_antennas()) & set(sink.get_antennas())):
        cause = f"antenna_port: {s.antenna_port} does not both send and receive"
        facts.faults.append(
            Fault("port", cause, f"use one that does ({', '.join(sorted(ports)) or 'it has none'})")
        )
        return facts
    fixed = s.fixed_rx_gain_db(is_ue)
    rx_gain = s.first_rx_gain_db if fixed is None else fixed
    tx_gain = s.ue_tx_gain_db if is_ue and s.ue_tx_gain_db is not None else s.tx_gain_db
    for block, gain in ((source, rx_gain), (sink, tx_gain)):
        for channel in channels:
            block.set_center_freq(continuous_tuning(frequency), channel)
            block.set_antenna(s.antenna_port, channel)
            if gain is not None:
                block.set_gain(gain, channel)
    return facts


def _wait_for(
    usrps: Sequence[Any], holds: Callable[[int], bool], seconds: float, pace: WallPace
) -> list[bool]:
    """For each radio, whether something came true within some seconds of the first one's clock."""
    results, stalled = [False] * len(usrps), time.monotonic() + _STALLED_SECONDS
    waited, last = 0.0, usrps[0].get_time_now()
    while True:
        is_over = waited > seconds or time.monotonic() > stalled
        results = [held or holds(index) for index, held in enumerate(results)]
        if is_over or all(results):
            return results
        pace.sleep(0.01)
        now = usrps[0].get_time_now()
        waited, last = (
            waited + min(max((now - last).get_real_secs(), 0), 0.25),
            now,
        )  # it may be set meanwhile


def _wait_for_pulse(usrps: Sequence[Any], pace: WallPace) -> list[bool]:
    before = [usrp.get_time_last_pps().get_real_secs() for usrp in usrps]
    return _wait_for(
        usrps,
        lambda index: usrps[index].get_time_last_pps().get_real_secs() != before[index],
        _PULSE_SECONDS,
        pace,
    )


def _is_locked(usrp: Any, time_source: str) -> bool:
    wanted = {"ref_locked", "gps_locked"} if time_source == "gpsdo" else {"ref_locked"}
    return all(
        usrp.get_mboard_sensor(name).to_bool()
        for name in wanted & set(usrp.get_mboard_sensor_names())
    )


_NO_PPS = Fault("pps", "it sees no PPS", "check that cable and time_source, or set sync to air")
_OTHER_PPS = Fault(
    "pps", "its clock differs from the first radio's after a pulse", "give all the same PPS"
)


def _present_second(usrp: Any, pace: WallPace) -> int:
    """An N310 lists `gps_time` even with no antenna, and reading it then fails."""
    if usrp.get_time_source(0) == "gpsdo" and "gps_time" in usrp.get_mboard_sensor_names():
        pace.let_run()
        return int(usrp.get_mboard_sensor("gps_time").to_int())  # this waits for a new second
    if _is_virtual(usrp):
        return int(usrp.get_mboard_sensor("host_time").to_int())
    return round(time.time())


def _set_at_next_pulse(usrps: Sequence[Any], pace: WallPace) -> list[bool]:
    """Call just after a pulse. Returns, for each radio, whether it agrees with the first."""
    from gnuradio import uhd

    second = _present_second(usrps[0], pace) + 1
    for usrp in usrps:
        usrp.set_time_next_pps(uhd.time_spec(second, 0.0))
    _wait_for_pulse(usrps, pace)
    seconds = [round(usrp.get_time_last_pps().get_real_secs()) for usrp in usrps]
    return [each == seconds[0] for each in seconds]


def set_common_time(usrps: Sequence[Any]) -> None:
    """Set the clocks of USRP blocks to one time, at one and the same pulse.

    That is GPS time if the first one's time source is `gpsdo`, and otherwise the host's Unix time.
    `set_up_radios` does this too.

    Args:
        usrps: A `uhd.usrp_source` or `uhd.usrp_sink` of each radio.
    """
    for step, fault in ((_wait_for_pulse, _NO_PPS), (_set_at_next_pulse, _OTHER_PPS)):
        if not all(results := step(usrps, WallPace())):
            raise RunError(f"radio {results.index(False)}: {fault}")


def _share_clock(
    s: Design, sources: Sequence[Any], facts: list[RadioFacts], pace: WallPace
) -> None:
    remedy = (
        "wait for a fix, and check its GPS antenna"
        if s.time_source == "gpsdo"
        else "check its 10 MHz cable, or set sync to air"
    )
    locked = _wait_for(
        sources, lambda index: _is_locked(sources[index], s.time_source), _LOCK_SECONDS, pace
    )
    for each, is_locked in zip(facts, locked, strict=True):
        each.reference_locked = is_locked
        each.faults += (
            [] if is_locked else [Fault("reference", "its reference is not locked", remedy)]
        )
    if all("time_is_set" in source.get_mboard_sensor_names() for source in sources):
        return
    for step, fault in ((_wait_for_pulse, _NO_PPS), (_set_at_next_pulse, _OTHER_PPS)):
        results = step(sources, pace)
        for each, is_good in zip(facts, results, strict=True):
            each.sees_pps = is_good
            each.faults += [] if is_good else [fault]
        if not all(results):
            return


def bring_up(
    s: Design, sources: Sequence[Any], sinks: Sequence[Any], ues: int, air: VirtualAir | None = None
) -> list[RadioFacts]:
    """Set the radios up as far as that goes, and say what was found. `air` is theirs, if any."""
    if not sources or len(sources) != len(sinks):
        raise InputError("sources, sinks: give one of each for every radio")
    if not 0 <= ues <= len(sources):
        raise InputError(f"ues: {ues} is not between 0 and the {len(sources)} radios")
    try:
        if not all(map(_is_virtual, sources)):
            ask_for_priority()
        frequency = s.frequency_hz or sources[0].get_center_freq()
        facts = [
            _configure(s, source, sink, frequency, radio >= len(sources) - ues)
            for radio, (source, sink) in enumerate(zip(sources, sinks, strict=True))
        ]
        if s.sync == "shared":
            with pace_of(air) as pace:
                _share_clock(s, sources, facts, pace)
    except RunError:
        raise
    except RuntimeError as error:
        raise RunError(f"UHD: {' '.join(str(error).split())}") from None
    return facts


def refuse_faults(facts: Sequence[RadioFacts]) -> None:
    for radio, each in enumerate(facts):
        for fault in each.faults:
            raise (InputError if fault.name in ("rate", "port") else RunError)(
                f"radio {radio}: {fault}"
            )


def tell_gain_range(s: Design, aligner: slot_aligner, source: Any, is_ue: bool) -> None:
    """Let an aligner that controls a source's gain use all that the driver offers."""
    if s.fixed_rx_gain_db(is_ue) is None:
        lowest, highest = (gains := source.get_gain_range()).start(), gains.stop()
        aligner.set_gain_range(lowest, highest, min(max(source.get_gain(), lowest), highest))


def set_up_radios(
    plan: BasePlan,
    sources: Sequence[Any],
    sinks: Sequence[Any],
    ues: int = 0,
    receivers: Sequence[Any] = (),
) -> None:
    """Make USRP blocks ready for a plan. Call it once, before the flowgraph starts.

    It sets each radio's sample rate, antenna port, gains and packet size from the plan's scenario,
    and tunes with no digital offset, to `frequency_hz` or else to the first source's frequency.
    With `sync: shared` it also waits for the references to lock, and sets a common time; that takes
    about three seconds. For real radios it asks for real-time priority, and warns if that is
    refused. The master clock and a B210's buffers belong in the blocks' addresses.

    Args:
        plan: The network's `Plan`.
        sources: A `uhd.usrp_source` for each radio on this host.
        sinks: Each one's `uhd.usrp_sink`, in the same order.
        ues: How many of those radios, the last ones, are UEs. They take the UEs' gains.
        receivers: Each source's `radio_access_point`, `radio_ue` or `slot_aligner`, which is told
            its radio's range of gains. One that is not told keeps within 0 to 31.5 dB.

    Raises:
        InputError: A radio cannot make the rate, or has no such port.
        RunError: A reference does not lock, or a PPS is missing.
    """
    if receivers and len(receivers) != len(sources):
        raise InputError("receivers: give one for each source, or none")
    refuse_faults(bring_up(plan.design, sources, sinks, ues))
    for radio, (receiver, source) in enumerate(zip(receivers, sources, strict=False)):
        aligner = receiver if isinstance(receiver, slot_aligner) else receiver.aligner
        tell_gain_range(plan.design, aligner, source, radio >= len(sources) - ues)
