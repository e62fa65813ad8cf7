#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The Kalman filter of Ngo and Larsson (arXiv:2509.03722) in NumPy, with their equations' numbers.

The commands take it too: tddcal evaluate --aps 8 --tracker own_tracker.py:Kalman

Like the built-in `edge` tracker, it follows phases and no carrier offset.
"""

import numpy as np

from gnuradio import tddcal


def wrap(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi


class Kalman:
    """The state alpha holds phi(b) - phi(a) for each edge (a, b): (29). An AP's phi is its
    transmit phase now, plus its receive phase at the uplink pilot: (13)."""

    def __init__(self, network: tddcal.TrackedNetwork) -> None:
        self.a, self.b = a, b = np.transpose(network.edges)
        self.B = np.eye(network.aps)[b] - np.eye(network.aps)[a]  # the incidence matrix of (30)
        self.rate = np.array([each.phase_noise for each in network.oscillators])  # (21) to (23)

        # Four oscillators make an edge's phase: b's transmitter and receiver, less a's.
        self.shared = np.array([each.shared for each in network.oscillators])
        tx = 2 * np.arange(network.aps)
        rx = np.where(self.shared, tx, tx + 1)
        self.oscillators = np.transpose([tx[b], rx[b], tx[a], rx[a]])

        # The newest measurement from each AP to each other.
        self.phase, self.time, self.variance = np.full((3, network.aps, network.aps), np.nan)
        self.alpha = np.full(len(a), np.nan)
        self.P = np.eye(len(a))
        self.when = np.zeros(2)  # the state's time of sending, and of the uplink pilot
        self.phi, self.phi_covariance = np.zeros(network.aps), np.pi**2 / 3 * np.eye(network.aps)

    def drift_covariance(self, edges: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Of some edges' drifts, each with its four oscillators' times: Appendix B.

        Two increments of one Wiener process have its rate times their overlap as covariance.
        """
        which = self.oscillators[edges].ravel()
        s, e = np.ravel(start), np.ravel(end)
        overlap = abs(e[:, None] - s) + abs(s[:, None] - e) - abs(e[:, None] - e)
        overlap = (overlap - abs(s[:, None] - s)) / 2
        terms = (which[:, None] == which) * self.rate[which // 2] * overlap
        signs = np.array([1, 1, -1, -1])
        return signs @ (terms.reshape(len(s) // 4, 4, -1, 4) @ signs)

    def first_alpha(self, measured: np.ndarray) -> np.ndarray:
        """With whole turns from a spanning tree, so that they agree around every cycle."""
        phi = np.append(0, np.full(len(self.phi) - 1, np.nan))
        while np.isnan(phi).any():
            for a, b, difference in zip(self.a, self.b, measured, strict=True):
                if np.isnan(phi[a]) != np.isnan(phi[b]):
                    phi[[a, b]] = np.fmax(phi[a], phi[b] - difference) + np.array([0, difference])
        return self.B @ phi + wrap(measured - self.B @ phi)

    def update(self, measurements: np.ndarray, pilot_time: float) -> None:
        a, b, link = self.a, self.b, (measurements["tx"], measurements["rx"])
        before = self.time.copy()
        self.phase[link], self.time[link] = measurements["phase"], measurements["time"]
        self.variance[link] = measurements["variance"]
        measured = self.phase[a, b] - self.phase[b, a]  # (36)
        if np.isnan(measured).any():
            return
        now = np.array([measurements["time"].max(), pilot_time])
        if np.isnan(self.alpha).any():
            self.alpha, self.when = self.first_alpha(measured), now

        # (37): alpha has drifted by zeta. (38): the edges that A picks are measured anew, but for
        # noise mu, and for the drift xi between the state's times and the pilots'.
        up, down, count = self.time[a, b], self.time[b, a], len(a)
        (fresh,) = np.nonzero((up != before[a, b]) | (down != before[b, a]))
        A = np.eye(count)[fresh]
        drifts = self.drift_covariance(
            np.append(np.arange(count), fresh),
            np.vstack([np.tile(self.when, (count, 2)), np.tile(now, (len(fresh), 2))]),
            np.vstack([np.tile(now, (count, 2)), np.transpose([down, up, up, down])[fresh]]),
        )
        zeta, zeta_xi, xi = drifts[:count, :count], drifts[:count, count:], drifts[count:, count:]
        mu = np.diag((self.variance[a, b] + self.variance[b, a])[fresh])

        prior = self.P + zeta
        cross = prior @ A.T + zeta_xi
        K = cross @ np.linalg.inv(A @ cross + zeta_xi.T @ A.T + xi + mu)  # (39)
        self.alpha = self.alpha + K @ wrap(A @ measured - A @ self.alpha)  # (40)
        posterior = prior - K @ cross.T  # (41)
        self.P, self.when = (posterior + posterior.T) / 2, now

        # (31), with AP 0 as the reference in place of the APs' mean.
        weighted = np.linalg.solve(self.P, self.B[:, 1:]).T
        self.phi_covariance[0] = 0
        self.phi_covariance[1:, 1:] = np.linalg.inv(weighted @ self.B[:, 1:])
        self.phi[1:] = self.phi_covariance[1:, 1:] @ weighted @ self.alpha

    def predict(self, send_time: float, pilot_time: float) -> tddcal.Prediction:
        """A Wiener process is best predicted to stay where it is."""
        apart = abs(send_time - self.when[0]) + abs(pilot_time - self.when[1])
        together = max(min(send_time, pilot_time) - self.when[0], 0)
        drift = self.rate * (apart + 2 * together * self.shared)
        return tddcal.Prediction(self.phi, covariance=self.phi_covariance + np.diag(drift))


if __name__ == "__main__":
    scenario = tddcal.load_scenario("paper", aps=8, drops=4, frames=200)
    for result in tddcal.sweep(scenario, {"tracker": ["direct", "edge", Kalman]}):
        print(f"{result.scenario.tracker:>22}: {result.phase_error_rms_deg:.2f}°")
