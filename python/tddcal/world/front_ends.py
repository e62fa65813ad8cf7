# SPDX-License-Identifier: GPL-3.0-or-later
"""Each radio's own front end, drawn from what the world says of them all."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np

from .._native import ripple_taps
from ..scenario import Scenario, World
from ..scenario.front_ends import FrontEndFields
from ..scenario.usrps import USRPS
from .drop import Drop
from .gain_tables import gain_errors, noise_factors, rx_gain_range_db
from .randomness import Draw, complex_normal, phasors

_STRONGEST_LINK = 0.05  # of a receiver's full scale
_FULL_POWER = 0.5  # of a transmitter's; as `nominal_amplitude` in analog.h
_LATEST_CLOCK_SECONDS = 1000
_PACKET_HEADER_BYTES = 28 + 16  # IP with UDP, and CHDR

# From UHD's ad9361_device.cpp and ad936x_manager.cpp.
_AD9361_FASTEST_HZ = 61.44e6
_AD9361_LOWEST_VCO_HZ = 672e6
_AD9361_STEP_HZ = 40e6 / 2_088_960


def _clocking(world: World, rate: float) -> tuple[int, float]:
    """Ticks in a sample, and the share by which the real rate misses the wanted one."""
    if world.ad9361:
        ticks = 2 ** max(math.floor(math.log2(_AD9361_FASTEST_HZ / rate)), 0)
        vco_hz = rate * 2 ** math.ceil(math.log2(_AD9361_LOWEST_VCO_HZ / rate))
        error = round(vco_hz / _AD9361_STEP_HZ) * _AD9361_STEP_HZ / vco_hz - 1
        return 1 if ticks == 2 else ticks, error if abs(error) > 1e-14 else 0
    choices = [
        (ticks := max(round(hertz / rate), 1), hertz / ticks / rate - 1)
        for hertz in world.master_clocks_hz or ()
    ]
    return min(
        choices, key=lambda choice: (round(abs(choice[1]), 12), choice[0] % 2), default=(1, 0)
    )


def _clocks_by_address(world: World) -> tuple[float, ...]:
    """A radio with master clocks that no USRP has picks one itself, as no host could know them."""
    clocks = list(world.master_clocks_hz or ())
    is_a_usrps = any(
        (usrp["uhd_type"], usrp.get("master_clocks_hz")) == (world.uhd_type, clocks)
        for usrp in USRPS.values()
    )
    return tuple(clocks) if is_a_usrps else ()


def _noise_amplitude(world: World, drop: Drop) -> float:
    """A receiver's noise against its full scale, at the world's nominal gain."""
    if world.noise_dbfs is not None:
        return float(10 ** (world.noise_dbfs / 20))
    s = drop.scenario
    strongest = max(
        1, drop.link_gain.max(initial=0), drop.uplink_gain.max() * s.ap_power_mw / s.ue_power_mw
    )
    return float(_STRONGEST_LINK / np.sqrt(strongest * s.antennas))


def _ripple(world: World, antennas: int, random: np.random.Generator) -> np.ndarray:
    """Weak echoes either side of each chain's main tap."""
    echoes = complex_normal(random, (antennas, ripple_taps))
    echoes[:, ripple_taps // 2] = 0
    # Only the half of their power that is in phase with the main tap changes the gain.
    taps = (
        echoes
        / np.linalg.norm(echoes, axis=1, keepdims=True)
        * np.sqrt(2)
        * world.ripple_db
        * np.log(10)
        / 20
    )
    taps[:, ripple_taps // 2] = 1
    return taps if world.ripple_db else taps[:0]


def _at_the_ues(world: World) -> World:
    """The world with the UEs' front end in place of the APs'. What is given by radio stays."""
    if not world.ue_radio:
        return world
    fields = dataclasses.asdict(FrontEndFields())
    by_radio = {name: getattr(world, name) for name in ("no_reference", "no_pps", "no_antenna")}
    if isinstance(world.delay_samples, tuple):
        by_radio["delay_samples"] = world.delay_samples
    return dataclasses.replace(world, **fields | USRPS[world.ue_radio] | by_radio)


def _delay(s: Scenario, world: World, radio: int, random: np.random.Generator) -> float:
    delay = (
        world.delay_samples[radio]
        if isinstance(world.delay_samples, tuple)
        else world.delay_samples
    )
    if world.delay_by_rate:
        delay += float(np.interp(s.sample_rate, *np.transpose(sorted(world.delay_by_rate))))
    return max(delay + world.delay_tolerance_samples * random.uniform(-1, 1), 0)


def _packet_samples(world: World) -> int:
    if not (world.mtu_bytes and world.packet_samples):
        return world.packet_samples
    return min(world.packet_samples, (world.mtu_bytes - _PACKET_HEADER_BYTES) // 4)


def world_of_radio(s: Scenario, radio: int) -> World:
    return s.world if radio < s.aps else _at_the_ues(s.world)


def _front_end(
    s: Scenario,
    drop: Drop,
    radio: int,
    set_up: bool,
    random: np.random.Generator,
    gain_random: np.random.Generator,
) -> SimpleNamespace:
    world = world_of_radio(s, radio)
    antennas = s.antennas if radio < s.aps else 1

    def level(db: float | None) -> complex:
        return complex(phasors(random, ())) * (0 if db is None else 10 ** (db / 20))

    def plugged_in(missing: tuple[int, ...] | None) -> bool:
        return radio not in (missing or ()) and (s.sync == "shared" or not follows)

    follows = world.lock_time_s is not None
    has_reference, has_pps = plugged_in(world.no_reference), plugged_in(world.no_pps)
    ticks, rate_error = _clocking(world, s.sample_rate)
    pps_error = random.uniform(0, 1) / ticks * follows
    own_start = random.uniform(0, _LATEST_CLOCK_SECONDS * s.sample_rate)
    on_common_time = s.sync == "shared" and has_pps and (set_up or not follows)
    on_common_clock = s.sync == "shared" and has_reference and not follows
    offset_hz = np.append(drop.offsets_hz, drop.ue_offsets_hz)[radio]
    noise_amplitude, stale_dc_db = _noise_amplitude(world, drop), world.uncalibrated_dc_dbfs
    return SimpleNamespace(
        clock_start=-pps_error if on_common_time else own_start,
        rate_error=rate_error,
        reference_error=0 if on_common_clock else offset_hz / s.carrier_hz,
        follows_reference=follows,
        has_reference=has_reference,
        has_pps=has_pps,
        pps_error=pps_error,
        lock_time=(world.lock_time_s or 0) * s.sample_rate,
        ticks_per_sample=ticks,
        shares_master_clock=world.ad9361,
        packet_samples=_packet_samples(world),
        drops_late_packets=world.late_policy == "packet",
        lost_tail=world.lost_tail_samples,
        delay=_delay(s, world, radio, random),
        has_antenna=radio not in (world.no_antenna or ()),
        has_tx_gain=world.tx_gain_db is not None,
        tx_gain_db=world.tx_gain_db or 0,
        rx_gain_db=world.rx_gain_db,
        noise_amplitude=noise_amplitude,
        frequencies=world.frequency_range_hz or (0, 1e12),
        tx_gains=world.tx_gain_range_db or (-100, 100),
        rx_gains=rx_gain_range_db(world),
        rx_gain_errors=gain_errors(world, gain_random),
        noise_factors=noise_factors(world),
        rx_gain_delay=world.rx_gain_delay_s * s.sample_rate,
        image_rotation=2 * np.pi * world.image_drift_hz / s.sample_rate,
        uncalibrated_dc=complex(phasors(gain_random, ()))
        * (0 if stale_dc_db is None else 10 ** (stale_dc_db / 20)),
        saturation=abs(level(world.saturation_db)),
        turn_on_time=world.turn_on_s * s.sample_rate,
        turn_on_phase=np.radians(world.turn_on_deg)
        * random.choice([-1, 1])
        * random.uniform(0.5, 1),
        lo_leakage=level(world.lo_leakage_dbfs),
        dc_offset=level(world.dc_offset_dbfs),
        dc_removal_time=(world.dc_removal_s or 0) * s.sample_rate,
        tx_image=level(world.image_db),
        rx_image=level(world.image_db),
        leakage=level(world.leakage_db) * _FULL_POWER / noise_amplitude,
        bits=world.converter_bits or 0,
        tx_ripple=_ripple(world, antennas, random),
        rx_ripple=_ripple(world, antennas, random),
        uhd_type=world.uhd_type or "",
        master_clocks=np.array(_clocks_by_address(world)),
        # These have a GPS receiver, with or without an antenna on it.
        has_gps_fix=world.uhd_type not in ("n3xx", "n320", "x4xx") or s.time_source == "gpsdo",
        tx_buffer_samples=world.tx_buffer_samples,
        ack_delay=world.ack_delay_s * s.sample_rate,
        lost_packet_share=world.lost_packet_share,
        channels=world.channels,
        link_bps=world.link_bps or 0,
        mtu_bytes=world.mtu_bytes or 0,
        socket_buffer_bytes=world.socket_buffer_bytes or 0,
    )


def draw_front_ends(s: Scenario, drop: Drop, set_up: bool) -> list[SimpleNamespace]:
    """As `front_end_config` in air_config.h, for the APs and then the UEs.

    With `set_up`, radios that share a pulse have had their clocks set by it.
    """
    random, gain_random = drop.random(Draw.RADIOS), drop.random(Draw.GAIN_TABLES)
    return [
        _front_end(s, drop, radio, set_up, random, gain_random) for radio in range(s.aps + s.ues)
    ]
