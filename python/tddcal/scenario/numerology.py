# SPDX-License-Identifier: GPL-3.0-or-later
"""NR's numerology, and where the symbols of a TDD period lie."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby
from typing import NamedTuple

from ..errors import InputError

SLOT_SYMBOLS = 14

# Resource blocks by subcarrier spacing (kHz) and bandwidth (MHz): TS 38.104, table 5.3.2-1.
BLOCKS = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133}
    | {60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
}
# The lowest 7.68 MS/s times a power of two, of which the subcarriers fill at most 85 %.
_SAMPLE_RATES = {
    5: 7_680_000,
    10: 15_360_000,
    **dict.fromkeys((15, 20, 25), 30_720_000),
    **dict.fromkeys((30, 35, 40, 45, 50), 61_440_000),
    **dict.fromkeys((60, 70, 80, 90, 100), 122_880_000),
}
_ADVANCE_S = 25600 / (480e3 * 4096)  # N_TA,offset: the uplink is 13 µs early

SPACINGS_KHZ = tuple(BLOCKS)
BANDWIDTHS_MHZ = tuple(_SAMPLE_RATES)


class Symbol(NamedTuple):
    """One OFDM symbol. Lengths are in samples."""

    direction: str  # D, U, or G for a guard
    number: int  # in the pattern, which starts with the downlink
    start: int  # of its prefix, in a period that starts with the uplink
    prefix: int
    end: int


@dataclass(frozen=True)
class TddPeriod:
    """A pattern of D, U and G, one for each symbol, on a carrier. It is the plan's slot."""

    bandwidth_mhz: int
    spacing_khz: int
    pattern: str

    def __post_init__(self) -> None:
        if self.bandwidth_mhz not in BLOCKS[self.spacing_khz]:
            raise InputError(
                f"bandwidth_mhz: NR has at most {max(BLOCKS[self.spacing_khz])} MHz at"
                f" {self.spacing_khz} kHz; set spacing_khz to 30"
            )

    @property
    def sample_rate(self) -> float:
        return float(_SAMPLE_RATES[self.bandwidth_mhz])

    @property
    def fft_size(self) -> int:
        return _SAMPLE_RATES[self.bandwidth_mhz] // (1000 * self.spacing_khz)

    @property
    def subcarriers(self) -> int:
        return 12 * BLOCKS[self.spacing_khz][self.bandwidth_mhz]

    @property
    def occupied(self) -> float:
        """The subcarriers' share of the sample rate."""
        return self.subcarriers / self.fft_size

    @property
    def prefix(self) -> int:
        """The normal cyclic prefix, in samples."""
        return self.fft_size * 9 // 128

    @property
    def long_prefix(self) -> int:
        """That of one symbol in every 0.5 ms."""
        return self.prefix + _SAMPLE_RATES[self.bandwidth_mhz] // 1_920_000

    @property
    def early(self) -> int:
        """The part of the prefix that is kept for paths that come before a radio's own timing."""
        return self.prefix // 4

    @property
    def advance(self) -> int:
        """The samples by which the uplink is early, in which the radios switch."""
        return round(_ADVANCE_S * self.sample_rate)

    @cached_property
    def symbols(self) -> tuple[Symbol, ...]:
        """All of them, from the first of the uplink on."""
        count, first = len(self.pattern), self.pattern.index("U")
        numbers = [(first + index) % count for index in range(count)]
        in_half_ms = 7 * self.spacing_khz // 15
        prefixes = [self.prefix if number % in_half_ms else self.long_prefix for number in numbers]
        starts = accumulate((self.fft_size + prefix for prefix in prefixes), initial=0)
        symbols = []
        for number, prefix, start in zip(numbers, prefixes, starts, strict=False):
            start += 0 if self.pattern[number] == "U" else self.advance
            end = start + prefix + self.fft_size
            symbols.append(Symbol(self.pattern[number], number, start, prefix, end))
        return tuple(symbols)

    @property
    def samples(self) -> int:
        return sum(symbol.end - symbol.start for symbol in self.symbols)

    def first_run(self, direction: str) -> list[Symbol]:
        """The first unbroken run of symbols of one direction."""
        runs = groupby(self.symbols, key=lambda symbol: symbol.direction)
        return next(list(run) for each, run in runs if each == direction)
