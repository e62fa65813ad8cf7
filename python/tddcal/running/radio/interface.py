# SPDX-License-Identifier: GPL-3.0-or-later
"""What the source asks of a radio, of whatever kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from gnuradio import blocks, gr

from ..._native import burst_former, feed_former, note_source_gains, slot_aligner
from ...scenario import Design
from .pace import WallPace

LENGTH_TAG = "tdd_burst_length"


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


class Limits(NamedTuple):
    """Of a transmitter or a receiver. A range is its lowest value and its highest."""

    frequency_hz: tuple[float, float]
    gain_db: tuple[float, float]
    ports: set[str]


class Tuning(NamedTuple):
    frequency_hz: float
    gain_db: float


class Ethernet(NamedTuple):
    """A radio's way to its host. None is what is not known."""

    interface: str
    link_bps: float | None
    mtu_bytes: float | None
    socket_buffer_bytes: float | None


class RadioEnds(NamedTuple):
    """What faces a radio. The receiver and the sender are the first two, or hold them."""

    aligner: slot_aligner
    former: burst_former
    receiver: gr.basic_block
    sender: gr.basic_block
    first_input: int = 0  # of the receiver's, for the radio's samples
    spare_output: int | None = None  # of the receiver's, for slots that nothing else takes
    modulator: gr.basic_block | None = None  # a wideband one, right before the former


def no_items(width: int = 1) -> gr.basic_block:
    """For an input that must be connected, but needs nothing. Its thread ends at once."""
    return blocks.vector_source_c([], vlen=width)


def _leave_empty(top: gr.top_block, block: gr.basic_block, port: int) -> None:
    """The same for an output that gives nothing."""
    size = block.output_signature().sizeof_stream_item(port)
    top.connect((block, port), blocks.head(size, 0), blocks.null_sink(size))


@dataclass(frozen=True)
class Radio(ABC):
    """One device. A setting holds for all of its antennas. Its driver's errors are RuntimeErrors.

    Attributes:
        source: A block with a complex output for each antenna. An `rx_time` tag marks its first
            sample, and the first after each gap. Its port `command` takes a dict with `gain`.
        sink: A block with as many inputs. It sends each burst at its `tx_time` tag, for the length
            in `LENGTH_TAG`, and reports late ones on its port `async_msgs`, as gr-uhd does.
        is_virtual: Whether it is on a virtual air, and so goes by that air's clock.
        tx_buffer_samples: Beyond which the sink blocks, if that is known.
    """

    driver: ClassVar[str]  # as its errors name it

    source: Any
    sink: Any
    is_virtual: bool = False
    tx_buffer_samples: int | None = None

    @classmethod
    @abstractmethod
    def check_address(cls, address: str) -> None:
        """Raises InputError unless it names one device, which is then opened with no search."""

    @classmethod
    @abstractmethod
    def open(cls, s: Design, address: str, channels: Sequence[int]) -> "Radio":
        """With a channel for each antenna, and what a design needs that cannot be set later."""

    @property
    def antennas(self) -> int:
        return int(self.source.output_signature().min_streams())

    def speed(self) -> float:
        """Of its clock against the wall's; 0 if that waits for its host."""
        return 1

    def virtual_seconds(self) -> float:
        """Of a processor, that a virtual driver has taken so far in its callers' threads."""
        return 0

    def connect(self, top: gr.top_block, ends: "RadioEnds") -> None:
        """Have a front end call its blocks, which stay out of the flowgraph and get no threads."""
        ends.aligner._drive(self.source, self.speed(), ends.spare_output is None)
        ends.former._drive(self.sink)
        if ends.modulator:
            feed_former(ends.modulator, ends.former)
        for antenna in range(self.antennas):
            top.connect(no_items(), (ends.receiver, ends.first_input + antenna))
            _leave_empty(top, ends.sender, antenna)
        if ends.spare_output is not None:
            _leave_empty(top, ends.receiver, ends.spare_output)

    @abstractmethod
    def set_rate(self, s: Design) -> RadioFacts:
        """Set the design's sample rate both ways, and say what came of that."""

    @abstractmethod
    def limits(self, transmit: bool) -> Limits:
        """As its driver states them."""

    @abstractmethod
    def tune(self, transmit: bool, frequency_hz: float, port: str, gain_db: float | None) -> None:
        """Such that the carrier's phase runs on from one burst to the next. None keeps the gain."""

    @abstractmethod
    def read_back(self, transmit: bool) -> list[Tuning]:
        """What it has really taken, for each antenna."""

    def note_rx_gains(self, lowest_db: float, highest_db: float, present_db: float) -> None:
        """Tell the gain control of whichever block is connected to its source's port `command`."""
        note_source_gains(self.source.alias(), lowest_db, highest_db, present_db)

    def ethernet(self, address: str) -> Ethernet | None:
        """None if it is not on Ethernet."""
        return None

    @abstractmethod
    def seconds(self) -> float:
        """The time on its own clock."""

    @abstractmethod
    def start_after(self, seconds: float) -> None:
        """Have its source begin that long from now."""

    @abstractmethod
    def shared_clock(self) -> "SharedClock":
        """Raises InputError if it has no inputs for a reference and a PPS."""


class SharedClock(ABC):
    """A radio's reference and PPS, which only `sync: shared` needs."""

    @abstractmethod
    def follow(self, time_source: str) -> None:
        """Take both from `external` or `gpsdo`."""

    @abstractmethod
    def is_locked(self, time_source: str) -> bool:
        """To its reference."""

    @abstractmethod
    def is_set(self) -> bool:
        """Whether it has the common time already, which must not change under other hosts."""

    @abstractmethod
    def present_second(self, pace: WallPace) -> int:
        """Of the time that all are to be set to."""

    @abstractmethod
    def last_pulse(self) -> float:
        """Its own time at the last PPS, in seconds."""

    @abstractmethod
    def set_at_next_pulse(self, second: int) -> None:
        """Its time then becomes that."""
