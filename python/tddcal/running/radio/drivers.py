# SPDX-License-Identifier: GPL-3.0-or-later
"""What each USRP's driver must be told in its address, since it cannot be changed once open."""

import math

from ...scenario import Design

# By UHD's `type`. A radio starts at the first. From x300_defaults.hpp and magnesium.py.
_MASTER_CLOCKS_HZ = {"x300": (200e6, 184.32e6), "n3xx": (125e6, 122.88e6, 153.6e6)}
_OTHER_CLOCKS = ("n320", "n321")  # products that share the N310's type
_TX_BUFFER_SAMPLES = {"x300": 131_072, "n3xx": 65_536}  # from their FPGA images

WIDEST_RATE_ERROR = 1e-6  # as in slot_aligner.cc
_PACKETS_IN_A_SLOT = 2
_LARGEST_PACKET = 1996  # of those three radios, the least
# A B210's USB frames each way. UHD has 16, srsRAN asks for 64 and OpenAirInterface for 256. Each
# takes 8 kB of the 16 MB that Linux allows all USB devices together.
_FEWEST_FRAMES, _MOST_FRAMES = 64, 256
_LONGEST_STALL_S = 0.02  # of a host, that the frames should outlast


def address_keys(address: str) -> dict[str, str]:
    return {
        key.strip(): value.strip()
        for key, _, value in (part.partition("=") for part in address.split(","))
    }


def packet_samples(s: Design) -> int:
    """A packet leaves the radio only when it is full, which the lead time must cover."""
    return min(max(s.slot_samples // _PACKETS_IN_A_SLOT, 16), _LARGEST_PACKET)


def _dividing_clock(clocks_hz: tuple[float, ...], rate: float) -> float | None:
    """One that gives the rate; if possible by an even factor, since an odd one droops."""
    exact = [
        hertz
        for hertz in clocks_hz
        if abs(hertz / max(round(hertz / rate), 1) / rate - 1) <= WIDEST_RATE_ERROR
    ]
    return min(exact, key=lambda hertz: round(hertz / rate) % 2) if exact else None


def better_master_clock(present_hz: float, rate: float) -> float | None:
    """For a radio that is open already, the one that its address should have named."""
    clocks_hz = next((each for each in _MASTER_CLOCKS_HZ.values() if present_hz in each), ())
    return _dividing_clock(clocks_hz, rate)


def completed_address(address: str, uhd_type: str, s: Design) -> str:
    """With the master clock and the buffers that a scenario needs. What it names already stays."""
    keys, wanted = address_keys(address), {}
    hertz = _dividing_clock(_MASTER_CLOCKS_HZ.get(uhd_type, ()), s.sample_rate)
    if hertz and keys.get("product") not in _OTHER_CLOCKS:
        wanted["master_clock_rate"] = round(hertz)
    if uhd_type == "b200":
        samples = max(_LONGEST_STALL_S, 2 * s.lead_time_s) * s.sample_rate * s.antennas
        frames = min(max(math.ceil(samples / packet_samples(s)), _FEWEST_FRAMES), _MOST_FRAMES)
        wanted |= {"num_recv_frames": frames, "num_send_frames": frames}
    added = [f"{key}={value}" for key, value in wanted.items() if key not in keys]
    return ",".join([address.rstrip(", "), *added])


def tx_buffer_samples(address: str, uhd_type: str, antennas: int) -> int | None:
    """How many samples the sink can hand over ahead of their time; None if that is not known."""
    frames = address_keys(address).get("num_send_frames", "")
    if uhd_type == "b200" and frames.isdigit():
        return int(frames) // antennas * _LARGEST_PACKET
    return _TX_BUFFER_SAMPLES.get(uhd_type)
