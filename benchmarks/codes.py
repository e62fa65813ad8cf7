# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder with no early stop, against the Viterbi decoder of the links' control."""

from fractions import Fraction
from functools import partial

import numpy as np

from gnuradio.tddcal import _native, ldpc_encoder
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure

from .timing import processor_seconds

_BITS, _CRC_BITS, _PUNCTURED_BITS = 8448, 24, 768  # of the longest code block
_ITERATIONS = 6


def _decoders(rate: Fraction, times: int) -> tuple[Measure, Measure]:
    random = np.random.default_rng(1)
    sent = random.integers(2, size=_BITS - _CRC_BITS, dtype="u1")
    coded = ldpc_encoder(sent.size, int(_BITS / rate)).encode(sent)
    llrs = random.normal(32, 12, coded.size).clip(-56, 56) * (1 - 2.0 * coded)
    word = np.concatenate([np.zeros(_PUNCTURED_BITS), llrs]).astype("i1")
    if not np.array_equal(_native.repeat_ldpc(word, _ITERATIONS, 1)[: sent.size], sent):
        raise RuntimeError("the LDPC decoder has not found the benchmark's bits")
    ours = partial(_native.repeat_ldpc, word, _ITERATIONS, times)
    theirs = partial(_native.repeat_viterbi, _BITS, times)
    megabits = 1e-6 * _BITS * times
    return lambda: megabits / processor_seconds(ours), lambda: megabits / processor_seconds(theirs)


def cases(scale: float) -> list[Case]:
    return [
        Case(
            f"LDPC decoder, rate {rate}, {_ITERATIONS} iterations",
            "Viterbi, rate 1/2",
            "Mbit/s",
            partial(_decoders, rate, int(100 + 900 * scale)),
        )
        for rate in (Fraction(1, 2), Fraction(5, 6))
    ]
