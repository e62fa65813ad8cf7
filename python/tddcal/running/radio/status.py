# SPDX-License-Identifier: GPL-3.0-or-later
"""What a running network shows of itself."""

import math
from dataclasses import dataclass, field

from ...blocks.own_beams import OwnBeamsStatus
from ...design.graph import Edge
from ...results import INLINE
from ..load import Load
from ..wideband.traffic import Links

UNKNOWN_PHASE_DEG = math.degrees(math.pi / math.sqrt(3))  # the RMS of a uniform phase


@dataclass(frozen=True, kw_only=True)
class HeardLink:
    sender: int = field(metadata={"key": "from"})
    snr_db: float  # in one sample
    delay_samples: float


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Of one radio, since its start."""

    slots: int
    late_bursts: int
    underflows: int
    sequence_errors: int  # each is packets that were lost on their way to the radio
    overflows: int


@dataclass(frozen=True, kw_only=True)
class ApStatus(Counts):
    ap: int
    locked: bool
    predicted_error_deg: float
    links: list[HeardLink]
    front_end_delay_samples: float
    # By which a pilot missed its place, lately.
    timing_error_samples: float | None = field(metadata={"key": "stray_samples"})
    peak: float  # of full scale, since the last status
    late_share: float  # of its recent bursts
    late_corrections: int
    rx_gain_db: float | None = None
    silent_radio: bool = False  # it delivers no samples
    offset_hz: float | None = None  # against AP 0, where that is in the same process
    why_unlocked: str | None = None
    index_taken: bool = False  # by an AP of another network, so it sends nothing
    identity_clash: str | None = None  # what it has heard of another network with its cell_id


@dataclass(frozen=True, kw_only=True)
class Gain:
    """What the gain check has found."""

    coherent_gain_ratio: float | None
    missing_aps: list[int]


@dataclass(frozen=True, kw_only=True)
class ProbeStatus(Gain, Counts):
    """Of a narrowband UE."""

    peak: float


@dataclass(frozen=True, kw_only=True)
class UeStatus(Counts):
    """Of a wideband UE."""

    ue: int
    locked: bool
    offset_hz: float
    rx_gain_db: float | None = None
    why_unlocked: str | None = None


@dataclass(frozen=True, kw_only=True)
class Locks:
    """The tracker's newest word. Each list has an entry for each AP."""

    slot: int
    locked: list[bool]
    predicted_error_deg: list[float]
    offset_hz: list[float]


@dataclass(frozen=True, kw_only=True)
class Service:
    """Who took part in a wideband network's newest period."""

    serving_aps: list[int]
    served_ues: list[int]


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """How one AP's reports have reached the central node."""

    on_time: int
    late: int
    early: int  # stamped too far ahead, and dropped
    slots_ahead: int  # of the other APs, if it is out of step with them; otherwise 0
    silent: bool


@dataclass(frozen=True, kw_only=True)
class UePosition:
    """An estimate, in the frame of the APs' positions."""

    x_m: float
    y_m: float
    error_m: float  # the radius of the circle that the map draws


@dataclass(frozen=True, kw_only=True)
class CentralStatus:
    edges: tuple[Edge, ...]
    plan_slot: int  # from which the newest plan holds
    locked_after_slots: int | None  # from the first report until all APs were locked
    arrivals: list[Arrivals]  # for each AP
    locks: Locks | None = field(metadata=INLINE)
    service: Service | None = field(metadata=INLINE)
    own_beams: OwnBeamsStatus | None = None
    calibrating: bool = True  # unless that is switched off
    ue_positions: list[UePosition | None] = field(default_factory=list)
    # Of each UE's uplink, in base64: pairs of signed bytes, with 64 for an amplitude of 1.
    constellations: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Flow:
    """One direction of a wideband UE's link, lately. Random symbols have no MCS and no goodput."""

    sinr_db: float | None
    rate_bps: float  # the room for packets, or for random symbols log2(1 + SINR) an element
    mcs: str | None = None
    goodput_bps: float | None = None
    payload_bytes: int | None = None  # that have arrived so far


@dataclass(frozen=True)
class Flows:
    link_up: bool
    downlink: Flow
    uplink: Flow


NO_FLOWS = Flows(False, *[Flow(sinr_db=None, rate_bps=0.0)] * 2)


@dataclass(frozen=True, kw_only=True)
class WidebandStatus:
    late_grids: int
    ues: list[UeStatus]
    flows: list[Flows]
    service: Service = field(metadata=INLINE)
    links: Links | None = field(metadata=INLINE)  # if the UEs are in this process


@dataclass(frozen=True, kw_only=True)
class NetworkStatus:
    """Of a network in one process."""

    seconds: float
    silent: list[str]  # the radios that deliver no samples, as "the radio of AP 0"
    aps: list[ApStatus]
    ue: ProbeStatus | None  # the one that measures the gain
    central: CentralStatus
    load: Load | None
    wideband: WidebandStatus | None = field(metadata=INLINE)
