# SPDX-License-Identifier: GPL-3.0-or-later
"""What makes a scenario impossible, although each of its fields is valid alone."""

from collections.abc import Iterator

from .._native import least_tones, min_fitted_samples
from ..errors import InputError
from ..files.memory import memory_limit
from .own_channels import channel_problems
from .positions import in_degrees
from .scenario_fields import ScenarioFields
from .usrps import USRPS
from .wideband import wideband_problems

_LABELLED_APS = 256


def check_memory(fields: str, needed_bytes: float) -> None:
    if needed_bytes > (limit := memory_limit()):
        raise InputError(
            f"{fields}: this needs about {needed_bytes / 2**30:.1f} GiB; the limit is "
            f"{limit / 2**30:.1f} GiB, half of the memory"
        )


def _counts(s: ScenarioFields) -> Iterator[str]:
    by_ap = ("s100", "offset_hz", "wander_hz", "pll_bandwidth_hz", "devices", "ap_positions")
    for name in (*by_ap, "tx_gain_db", "rx_gain_db", "ue_gains_db", "ap_gains_db"):
        if isinstance(value := getattr(s, name), tuple) and len(value) != s.aps:
            yield f"{name}: has {len(value)} entries, but aps is {s.aps}"
    for name in ("ue_positions", "ue_device", "ue_tx_gain_db", "ue_rx_gain_db"):
        if isinstance(value := getattr(s, name), tuple) and len(value) != s.ues:
            yield f"{name}: has {len(value)} entries, but ues is {s.ues}"
    if any(len(row) != s.ues for row in s.ue_gains_db or ()):
        yield f"ue_gains_db: each row needs a gain for each of the {s.ues} UEs"
    if any(len(row) != s.aps for row in s.ap_gains_db or ()):
        yield f"ap_gains_db: each row needs a gain for each of the {s.aps} APs"


def _radios(s: ScenarioFields) -> Iterator[str]:
    radios = s.aps + s.ues
    for name in ("antenna_port", "rx_port", "radio_channels", "computers"):
        if isinstance(value := getattr(s, name), tuple) and len(value) not in (s.aps, radios):
            yield f"{name}: has {len(value)} entries, for {s.aps} APs and {s.ues} UEs"
    for radio in range(len(s.radio_channels or ())):
        channels, antennas = s.radio_settings(radio).channels, s.antennas if radio < s.aps else 1
        if channels and not len(channels) == len(set(channels)) == antennas:
            yield f"radio_channels: radio {radio} needs a channel for each of {antennas} antennas"


def _slot(s: ScenarioFields) -> Iterator[str]:
    if s.ues * s.uplink_pilot_repeats > s.uplink_pilot_samples:
        needed = s.ues * s.uplink_pilot_repeats
        yield (
            f"ues: {s.ues} UEs need {needed} pilot samples,"
            f" but uplink_pilot_samples is {s.uplink_pilot_samples}"
        )
    if s.precoder == "zf" and s.antennas <= s.ues:
        yield (
            f"antennas: zero-forcing for {s.ues} UEs needs more than {s.antennas};"
            " or set precoder to conjugate"
        )
    if s.uplink_end <= s.uplink_pilot_samples or s.downlink_length <= s.demod_pilot_samples:
        yield (
            f"slot_samples: {s.slot_samples} leaves no room for data beside uplink_pilot_samples,"
            " two of guard_samples, demod_pilot_samples and downlink_samples"
        )


def _carriers(s: ScenarioFields, offset_bound_hz: float) -> Iterator[str]:
    cfo = 2 * offset_bound_hz / s.sample_rate  # cycles in a sample, between two APs
    is_given = any(s.offset_hz) if isinstance(s.offset_hz, tuple) else s.offset_hz
    field = "offset_hz" if is_given else "reference_ppm"
    if cfo > 0.25:
        yield f"{field}: carriers may differ by more than a quarter of sample_rate"
    short = s.pilot_samples < min_fitted_samples
    if short and s.tracker == "oscillator" and cfo * s.slot_samples > 0.4:
        yield (
            f"pilot_samples: carrier offsets of this size need pilots of {min_fitted_samples}"
            " samples or more"
        )
    if short and s.delay_margin:
        yield f"pilot_samples: delays need pilots of {min_fitted_samples} samples or more"
    if s.sync == "air" and not s.delay_margin:
        yield "max_delay_samples: sync: air needs at least 1"


def _periodic_pilots(s: ScenarioFields) -> Iterator[str]:
    if not s.pilot_period:
        return
    if s.pilot_samples < 2 * s.pilot_period:
        yield f"pilot_samples: must be at least twice pilot_period, {s.pilot_period}"
    if not 0 < 2 * s.delay_margin < s.pilot_period:
        yield "max_delay_samples: must be at least 1, and under half of pilot_period"
    if 2 * s.pilot_tones < least_tones:
        yield f"pilot_period: {s.pilot_period} gives fewer than {least_tones} tones"
    if s.sync == "air" and s.aps > _LABELLED_APS:
        yield f"aps: with sync: air, pilots can name {_LABELLED_APS}"


def _calibration(s: ScenarioFields) -> Iterator[str]:
    for a, b in s.edges or ():
        if a == b or max(a, b) >= s.aps:
            yield f"edges: [{a}, {b}] does not join two of the APs 0 to {s.aps - 1}"
    if s.schedule == "dedicated-star" and (s.edges or s.graph not in ("tree", "star")):
        yield "schedule: dedicated-star has its own graph; unset graph and edges"
    if s.schedule == "unbroken" and (s.sync == "air" or s.channels == "sounded"):
        yield "schedule: unbroken sends no pilots, which sync: air and channels: sounded need"
    if s.aps == 1 and s.channels == "sounded":
        yield "aps: channels: sounded needs two APs or more"
    if s.aps == 1 and s.sync == "air" and not s.pilot_period:
        yield "pilot_period: with sync: air, a lone AP needs periodic pilots for its UEs to find"


def _world(s: ScenarioFields) -> Iterator[str]:
    world, radios = s.world, s.aps + s.ues
    if isinstance(world.delay_samples, tuple) and len(world.delay_samples) != radios:
        count = len(world.delay_samples)
        yield f"world: delay_samples: has {count} entries, for {radios} APs and UEs"
    for name in ("no_reference", "no_pps", "no_antenna"):
        if max(getattr(world, name) or [0]) >= radios:
            yield f"world: {name}: the APs and UEs are radios 0 to {radios - 1}"
    if world.walks and world.walks[-1].ue >= s.ues:
        yield f"world: walks: names UE {world.walks[-1].ue}, but ues is {s.ues}, counted from 0"
    for name in ("ap_positions", "ue_positions"):
        if world.room_m and (places := getattr(s, name)) and in_degrees(places[0]):
            yield f"{name}: in the world's room_m, these must be metres from its corner"
    at_ues = USRPS[world.ue_radio].get("one_sync_input") if world.ue_radio else False
    if s.sync == "shared" and (world.one_sync_input or at_ues):
        yield "sync: this world's radios take a reference or a PPS, but not both; set sync to air"


def check_scenario(scenario: ScenarioFields, offset_bound_hz: float) -> None:
    for check in (
        _counts,
        _radios,
        wideband_problems,
        _slot,
        lambda s: _carriers(s, offset_bound_hz),
        _periodic_pilots,
        _calibration,
        _world,
        channel_problems,
    ):
        for problem in check(scenario):
            raise InputError(problem)
    # Each pair's channel as it is, as it is known, and in the air; and the pair in the graph.
    pairs = scenario.aps * (scenario.aps - 1) / 2
    check_memory("aps, antennas", pairs * (32 * scenario.antennas**2 + 400))
