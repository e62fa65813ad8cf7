# SPDX-License-Identifier: GPL-3.0-or-later
"""Ngo and Larsson's Theorem 1 and Corollary 1, with the residual phases from the phase model."""

import numpy as np

from ..oscillators import oscillators_of
from ..plan import Plan
from .downlink import Downlink, SlotData
from .phase_model import Residuals, phasor

_PIECES = 8


def _is_wiener(plan: Plan) -> bool:
    s = plan.scenario
    models = oscillators_of(s)
    return s.lo_trace is None and not any(
        each.offset_spread or each.wander or each.pull for each in models
    )


class SlotRate:
    """The rate in one slot of the frame.

    Wiener drift after the demodulation pilot is independent of all before it, so its effect has a
    closed form and only the pilot's instant is simulated. Other oscillators are simulated at
    several instants, each of which stands for the samples around it.

    APs that send at the same samples and drift alike are summed as a group.
    """

    def __init__(self, plan: Plan, frame_index: int, downlink: Downlink) -> None:
        self._downlink = downlink
        data = self._data = SlotData(plan, frame_index)
        noise = np.array([each.phase_noise for each in oscillators_of(plan.scenario)])
        if _is_wiener(plan):
            self.instants: np.ndarray = np.empty(0)
            self._instant_of = np.zeros(len(data.samples), int)
        else:
            pieces = np.array_split(np.arange(len(data.samples)), min(_PIECES, len(data.samples)))
            self.instants = data.samples[[piece[len(piece) // 2] for piece in pieces]]
            self._instant_of = 1 + np.repeat(
                np.arange(len(pieces)), [len(piece) for piece in pieces]
            )
            noise = np.zeros_like(noise)
        self._after_demod = np.append(0, self.instants - data.samples[0] + data.after_demod[0])
        self._coherence = np.exp(-0.5 * np.abs(data.after_demod)[:, None] * noise)  # (samples, APs)

        _, self._leaders, groups = np.unique(
            np.c_[data.is_shifted, noise], axis=0, return_index=True, return_inverse=True
        )
        self._members = (groups.reshape(-1, 1) == np.arange(len(self._leaders))).astype(
            np.complex64
        )
        self._amplitude = downlink.amplitude.T.astype(np.float32)
        self._count = 0
        shape = (len(self._after_demod), plan.ues, len(self._leaders))
        self._first = np.zeros(shape, complex)
        self._second = np.zeros((*shape, shape[-1]), complex)

    def add(self, residuals: Residuals, random: np.random.Generator) -> None:
        downlink = residuals.downlink.astype(np.float32)
        terms = phasor(downlink[:, :, None] - residuals.uplink[:, None])
        terms *= self._amplitude
        sums = (terms.reshape(-1, terms.shape[-1]) @ self._members).reshape(*terms.shape[:-1], -1)
        rotation = self._downlink.ue_rotation(
            residuals, sums[:, 0].sum(axis=-1), self._after_demod, random
        )
        sums = np.moveaxis(sums * rotation[..., None], 0, -1).astype(complex)
        self._first += sums.sum(axis=-1)
        self._second += sums @ sums.conj().swapaxes(-1, -2)
        self._count += len(terms)

    def bits(self) -> np.ndarray:
        """For each UE, summed over the slot's samples."""
        sending, at = self._data.sending, self._instant_of
        weights = (sending * self._coherence)[:, self._leaders]
        mean = np.einsum("ig,ikg->ik", weights, self._first[at]) / self._count
        power = np.einsum("ig,ih,ikgh->ik", weights, weights, self._second[at]).real / self._count
        signal = np.abs(mean) ** 2
        # Residual phases are correlated between APs, so this is the variance of their sum.
        uncertainty = np.maximum(power - signal, 0) * self._count / (self._count - 1)
        uncertainty += (sending * (1 - self._coherence**2)) @ self._downlink.amplitude**2
        return np.log2(1 + signal / (uncertainty + sending @ self._downlink.interference + 1)).sum(
            axis=0
        )
