# SPDX-License-Identifier: GPL-3.0-or-later
"""What each USRP's driver must be told in its address, since it cannot be changed once open."""

import math

from ...scenario import Design

# By model. A radio starts at the first. From x300_defaults.hpp, and MPM for the others.
_MASTER_CLOCKS_HZ = {
    "x300": (200e6, 184.32e6),
    "n3xx": (125e6, 122.88e6, 153.6e6),
    "x4xx": (245.76e6, 250e6),
    "n320": (245.76e6, 250e6, 200e6),
}
_TX_BUFFER_SAMPLES = {"x300": 131_072, "n3xx": 65_536}  # from their FPGA images

WIDEST_RATE_ERROR = 1e-6  # as in slot_aligner.cc
_PACKETS_IN_A_SLOT = 2
SAMPLE_BYTES, CHDR_HEADER_BYTES = 4, 16  # on the wire
_LARGEST_PACKET = 1996  # of all those radios, the least
# A B210's USB frames each way. UHD has 16, srsRAN asks for 64 and OpenAirInterface for 256. Each
# takes 8 kB of the 16 MB that Linux allows all USB devices together.
_FEWEST_FRAMES, _MOST_FRAMES = 64, 256
_LONGEST_STALL_S = 0.02  # of a host, that the frames should outlast


def address_keys(address: str) -> dict[str, str]:
    return {
        key.strip(): value.strip()
        for key, _, value in (part.partition("=") for part in address.split(","))
    }


def model_of(address: str) -> str:
    """UHD's `type`, but for the products that share the N310's."""
    keys = address_keys(address)
    return "n320" if keys.get("product") in ("n320", "n321") else keys["type"]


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


def completed_address(address: str, model: str, s: Design) -> str:
    """With the master clock, packets and buffers that a scenario needs. What it names stays."""
    keys, wanted = address_keys(address), {}
    hertz = _dividing_clock(_MASTER_CLOCKS_HZ.get(model, ()), s.sample_rate)
    if hertz:
        wanted["master_clock_rate"] = round(hertz)
    if model in _MASTER_CLOCKS_HZ and packet_samples(s) < _LARGEST_PACKET:
        # The stream's `spp` does not reach an RFNoC radio.
        wanted["recv_frame_size"] = SAMPLE_BYTES * packet_samples(s) + CHDR_HEADER_BYTES
    if model == "b200":
        samples = max(_LONGEST_STALL_S, 2 * s.lead_time_s) * s.sample_rate * s.antennas
        frames = min(max(math.ceil(samples / packet_samples(s)), _FEWEST_FRAMES), _MOST_FRAMES)
        wanted |= {"num_recv_frames": frames, "num_send_frames": frames}
    added = [f"{key}={value}" for key, value in wanted.items() if key not in keys]
    return ",".join([address.rstrip(", "), *added])


def tx_buffer_samples(address: str, model: str, antennas: int) -> int | None:
    """How many samples the sink can hand over ahead of their time; None if that is not known."""
    frames = address_keys(address).get("num_send_frames", "")
    if model == "b200" and frames.isdigit():
        return int(frames) // antennas * _LARGEST_PACKET
    return _TX_BUFFER_SAMPLES.get(model)
