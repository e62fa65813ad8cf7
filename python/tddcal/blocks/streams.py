# SPDX-License-Identifier: GPL-3.0-or-later
"""Signatures and stock sources that the flowgraphs share."""

import numpy as np

from gnuradio import blocks, gr

_PATTERN_ITEMS = 4001  # a prime, so that the pattern falls on every place of every frame


def vector_size(width: int) -> int:
    return int(gr.sizeof_gr_complex) * width


def signature(*sizes: int) -> gr.io_signature:
    return (
        gr.io_signature.makev(len(sizes), len(sizes), list(sizes))
        if sizes
        else gr.io_signature(0, 0, 0)
    )


def qpsk_source(width: int, seed: int) -> gr.sync_block:
    """Endless vectors of random QPSK symbols."""
    quadrants = np.random.default_rng(seed).integers(4, size=_PATTERN_ITEMS * width)
    symbols = np.exp(0.5j * np.pi * (np.arange(4) + 0.5))[quadrants]
    return blocks.vector_source_c(symbols.tolist(), True, width)
