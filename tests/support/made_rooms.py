# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel files of a traced room, as a lab would measure them, with no flowgraph."""

import numpy as np

from gnuradio import tddcal
from gnuradio.tddcal.world.rays import trace
from gnuradio.tddcal.world.room import draw_room

CEILING_42 = [[x, y, 2.4] for x in np.linspace(0.6, 7.4, 7) for y in np.linspace(0.4, 3.6, 6)]


class MadeRoom:
    """Antennas are 1 cm from where the files say, on each axis. Each adds a constant, 4° of
    jitter and noise, and each period has a phase and a delay of its own."""

    def __init__(self, seed, frequencies_hz=(2.4e9,), ap_positions=None, **world):
        self.frequencies_hz, self.random = np.array(frequencies_hz), np.random.default_rng(seed)
        aps = {"ap_positions": ap_positions} if ap_positions else {"aps": 8}
        world = tddcal.load_world("lab", **world)
        self.room = draw_room(
            tddcal.load_scenario(
                "radio", seed=seed, carrier_hz=frequencies_hz[0], world=world, **aps
            )
        )
        self.antennas_m = self.room.antennas_m[:, 0]
        self.measured_m = self.antennas_m + self.random.normal(0, 0.01, self.antennas_m.shape)
        self.restart()

    def restart(self):
        count = len(self.antennas_m)
        self.constants = np.exp(self.random.normal(0, 0.1, count) + 7j * self.random.random(count))

    def wander(self, length_m, low=(1, 1), high=(9, 7), step_m=0.01):
        corners = self.random.uniform(low, high, (400, 2))
        return along(corners, step_m)[: round(length_m / step_m)]

    def csi(self, places_m, snr_db=25):
        """From (periods, UEs, 3) to (periods, UEs, APs, 1, subcarriers)."""
        waves, random = 2 * np.pi * self.frequencies_hz / 299_792_458, self.random
        unique, back = np.unique(places_m.reshape(-1, 3), axis=0, return_inverse=True)
        traced = (trace(self.room.box, antenna, unique) for antenna in self.antennas_m)
        csi = [[np.sum(g * np.exp(-1j * k * m), axis=1) for k in waves] for m, g in traced]
        csi = np.transpose(csi, (2, 0, 1))[back.ravel()] * self.constants[:, None]
        csi *= np.exp(1j * random.normal(0, np.radians(4), (*csi.shape[:2], 1)))
        csi *= np.exp(-1j * random.uniform(0, 300, (len(csi), 1, 1)) * waves)
        size = np.sqrt(np.mean(abs(csi) ** 2) / 2) * 10 ** (-snr_db / 20)
        csi += random.normal(0, size, csi.shape) + 1j * random.normal(0, size, csi.shape)
        return 1e-4 * csi.reshape(*places_m.shape[:2], -1, 1, len(waves)).astype(np.complex64)

    def save(self, path, *ues_m, step_s=0.01, **arrays):
        """Each UE is a place, or a place for each period. An array of None is left out."""
        places_m = np.stack(np.broadcast_arrays(*map(np.atleast_2d, ues_m)), axis=1)
        usual = {
            "csi": None if "csi" in arrays else self.csi(places_m),
            "frequencies_hz": self.frequencies_hz,
            "times_s": step_s * np.arange(len(places_m)),
            "ap_positions_m": self.measured_m,
            "ue_positions_m": places_m,
        }
        np.savez(
            path, **{name: each for name, each in (usual | arrays).items() if each is not None}
        )
        return path


def along(corners, step_m=0.01, height_m=1.2):
    corners = np.array(corners, float)
    walked = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    at = np.arange(0, walked[-1], step_m)
    return np.column_stack([*(np.interp(at, walked, x) for x in corners.T), at * 0 + height_m])


def lanes(low, high, apart_m):
    """The corners of a survey, to and fro along x."""
    ys = np.arange(low[1], high[1] + apart_m / 2, apart_m)
    return [[x, y] for n, y in enumerate(ys) for x in (low[0], high[0])[:: -1 if n % 2 else 1]]


def judged(found, true_m, ue=0):
    """The true errors, infinite without a place; and the share of finite stated ones that hold."""
    errors = np.linalg.norm(found.places_m[:, ue] - true_m, axis=1)
    stated = np.isfinite(found.errors_m[:, ue])
    covered = np.mean(errors[stated] <= found.errors_m[stated, ue]) if stated.any() else 1
    return np.nan_to_num(errors, nan=np.inf), covered


def most_alike(path, survey):
    """The surveyed place whose channels have the largest inner product, for UE 0."""
    with np.load(path) as ours, np.load(survey) as known:
        seen, surveyed = (each["csi"][:, 0, :, 0, 0] for each in (ours, known))
        surveyed /= np.linalg.norm(surveyed, axis=1, keepdims=True)
        return known["ue_positions_m"][np.argmax(abs(seen @ surveyed.conj().T), axis=1), 0]
