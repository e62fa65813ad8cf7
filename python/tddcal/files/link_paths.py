# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that are given for every antenna, whichever kind of file they came from."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .naming import OUR_NAMES, Naming

Pair = tuple[str, str]  # an AP, and then a UE or a later AP: ("ap0", "ue1")

LIMIT_GAINS = 20_000_000  # one for each path and pair of antennas; the air holds 160 MB of them
LIMIT_LINKS = 65_536


class LinkPaths(NamedTuple):
    """The response at f Hz from the carrier is the sum of gain·exp(2πj(doppler·t − f·delay))."""

    delays_s: np.ndarray  # (paths,)
    dopplers_hz: np.ndarray | None  # (paths,); None if the file does not say
    gains: np.ndarray  # (paths, antennas of the first radio, antennas of the second), complex
    mean_gain: float  # in power, of one pair of antennas


@dataclass(frozen=True)
class GivenChannels:
    """The paths of each link that exists. It is saved as its `source`."""

    source: str
    aps: int
    ues: int
    antennas: int
    links: dict[Pair, LinkPaths] = field(compare=False)
    band_hz: float | None = None  # how wide a band around the carrier was measured
    naming: Naming = OUR_NAMES  # with which it was read
    digest: str = field(init=False)  # stands for `links` when two are compared

    def __post_init__(self) -> None:
        digest = hashlib.sha256()
        for pair, paths in self.links.items():
            digest.update(repr((pair, paths.mean_gain)).encode())
            for values in paths[:3]:
                digest.update(b"" if values is None else values.tobytes())
        object.__setattr__(self, "digest", digest.hexdigest())

    def __repr__(self) -> str:
        return repr(self.source)


def in_order(first: str, second: str) -> Pair:
    low, high = sorted((first, second), key=lambda name: (name[:2], int(name[2:])))
    return low, high


def check_size(source: object, links: int = 0, gains: int = 0) -> None:
    if links > LIMIT_LINKS:
        raise InputError(f"{source}: {links:,} links are above the limit of {LIMIT_LINKS:,}")
    if gains > LIMIT_GAINS:
        raise InputError(
            f"{source}: its paths times their pairs of antennas are above the limit of"
            f" {LIMIT_GAINS:,}"
        )
