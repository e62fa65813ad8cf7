# SPDX-License-Identifier: GPL-3.0-or-later
"""Virtual USRPs, and the air that they share."""

import ctypes
import functools
import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ... import _native
from ...errors import InputError, RunError
from ...oscillators import oscillators_of
from ...scenario import Scenario
from ...scenario.checks import check_memory
from ...world import Drop, draw_drop, geometry
from ...world.drop import Draw, phasors

DEVICE_TYPE = "tddcal_virtual"
MODULE_FOLDER = Path(_native.__file__).with_name("uhd_modules")
_LIGHT_M_PER_S = 299_792_458
_STRONGEST_SIGNAL = 0.05  # of the receivers' range
_LATEST_CLOCK_SECONDS = 1000
_MOST_APS = 32


@functools.cache
def register_device_type() -> None:
    """Teach UHD in this process to open virtual USRPs."""
    modules = list(MODULE_FOLDER.glob("*.so"))
    if not modules:
        raise RunError(
            "gr-tddcal was built without the virtual USRP; install libuhd-dev and build it again"
        )
    ctypes.CDLL(str(modules[0]))


def virtual_device(port: int, radio: int) -> str:
    register_device_type()
    return f"type={DEVICE_TYPE},port={port},radio={radio}"


def _radios(s: Scenario, drop: Drop, random: np.random.Generator) -> list[SimpleNamespace]:
    """The APs, then the UE."""
    models = oscillators_of(s)
    offsets = np.append(
        drop.offsets_hz, s.reference_ppm * 1e-6 * s.carrier_hz * random.uniform(-1, 1)
    )
    starts = random.uniform(0, _LATEST_CLOCK_SECONDS * s.sample_rate, s.aps + 1)
    own_clocks = s.sync == "air"
    return [
        SimpleNamespace(
            model=model,
            frequency=-2 * np.pi * offset / s.sample_rate,
            clock_error=offset / s.carrier_hz if own_clocks else 0,
            clock_start=start if own_clocks else s.first_slot * s.slot_samples,
            tx_chains=tx,
            rx_chains=rx,
        )
        for model, offset, start, tx, rx in zip(
            [*models, models[0]],
            offsets,
            starts,
            [*drop.tx_chains, [1]],
            [*drop.rx_chains, [1]],
            strict=True,
        )
    ]


def _links(s: Scenario, drop: Drop, random: np.random.Generator) -> list[SimpleNamespace]:
    """With matrices that are amplitudes against the noise."""
    places = np.vstack([drop.ap_positions, drop.ue_positions[:1]])
    delays = (
        geometry.distances(s, places, places)
        / _LIGHT_M_PER_S
        * s.sample_rate
        * (s.delay_margin > 0)
    )
    echo = 10 ** (s.multipath_db / 20) if s.delay_margin and s.multipath_db is not None else 0
    ue_amplitudes = np.sqrt(drop.uplink_gain[:, 0] * s.ap_power_mw / s.ue_power_mw)
    return [
        SimpleNamespace(
            a=a,
            b=b,
            matrix=drop.channels.matrix(a, b).T
            if b < s.aps
            else ue_amplitudes[a] * phasors(random, (s.antennas, 1)),
            delay=delays[a, b],
            echo=complex(echo * phasors(random, ())),
        )
        for a, b in itertools.combinations(range(s.aps + 1), 2)
    ]


class VirtualAir(_native.virtual_air):
    """Serves a virtual USRP for each AP and one for the UE, on a loopback `port` (0: any).

    Its clock runs at most at `speed` times the wall's. If `elastic`, it also waits for a host that
    falls behind, so that a busy machine makes no burst late.
    """

    def __init__(
        self, scenario: Scenario, speed: float = 1, elastic: bool = True, port: int = 0
    ) -> None:
        s, drop = scenario, draw_drop(scenario)
        if not 0 < speed < 1e6:
            raise InputError(f"speed: {speed} is not a positive number")
        if not 0 <= port < 2**16:
            raise InputError(f"port: {port} is not between 0 and 65535")
        if s.aps > _MOST_APS:
            raise InputError(f"aps: the limit for the virtual air is {_MOST_APS}")
        if s.lo_trace:
            raise InputError("lo_trace: only `simulate` and `evaluate` follow a recorded phase")
        check_memory("sample_rate, antennas", 4 * s.sample_rate * s.antennas * s.aps)

        random = drop.random(Draw.RADIOS)
        radios, links = _radios(s, drop, random), _links(s, drop, random)
        noise = (
            _STRONGEST_SIGNAL
            / max(1, *(np.abs(link.matrix).max() for link in links))
            / np.sqrt(s.antennas)
        )
        for link in links:
            link.matrix = link.matrix * noise / s.tx_amplitude
        # With less lead than this, the hosts would be waiting for the air as it waited for them.
        elastic = elastic and s.lead_time_s * s.sample_rate >= 1.5 * s.slot_samples + 128
        try:
            super().__init__(
                SimpleNamespace(
                    radios=radios,
                    links=links,
                    sample_rate=s.sample_rate,
                    carrier=s.frequency_hz or s.carrier_hz,
                    front_end_delay=s.front_end_delay_samples,
                    noise_amplitude=noise,
                    seed=int(random.integers(2**63)),
                    step=min(s.slot_samples // 2, 2000),
                    speed=speed,
                    elastic=elastic,
                    port=port,
                )
            )
        except ValueError as error:
            raise InputError(str(error)) from None
        except RuntimeError as error:
            raise InputError(f"port: {port}: {error}") from None
        register_device_type()

    def device(self, radio: int) -> str:
        """The UHD address of an AP's radio; the one after the last AP's is the UE's."""
        return virtual_device(self.port(), radio)
