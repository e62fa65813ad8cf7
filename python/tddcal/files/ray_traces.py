# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths of Sionna RT's `Paths.cir`, or of a QuaDRiGa channel. Transmitters are the APs."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import warn
from .arrays import Arrays
from .link_paths import GivenChannels, LinkPaths, Pair, check_size
from .stored import Arranged, in_memory

TRACE_NAMES = {"a": "tau", "coeff": "delay"}  # of the gains, and of their delays
_ORDER = ("ue", "ue_antenna", "ap", "antenna", "path", "period")
_QUADRIGA_AXES = ("ue", "ap", "path", "period")  # each of its elements is a radio
_AXES = "(receivers, their antennas, transmitters, their antennas, paths, time steps)"
_BETWEEN_APS = ("a_ap", "tau_ap", "doppler_ap")  # a second trace, with receivers at the APs
_STEP_RATE = "sampling_frequency"


class _Trace(NamedTuple):
    """Each is (receivers, their antennas, transmitters, their antennas, paths)."""

    gains: np.ndarray
    delays_s: np.ndarray
    dopplers_hz: np.ndarray | None


def _in_order(values: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    return Arranged(in_memory(values), axes, ("", *_ORDER)).rows(0, 1)[0]


def _sionna_gains(arrays: Arrays, name: str, values: np.ndarray) -> np.ndarray:
    """With the six axes of `_AXES`."""
    if values.ndim == 7:  # Sionna before 1.0, and its channel models, put a batch first
        if len(values) > 1:
            warn(f"{arrays.path}: {name} is a batch of {len(values)}; only the first is used")
        return values[0]
    if arrays.from_matlab:
        return values.reshape(values.shape + (1,) * (6 - values.ndim))
    if values.ndim == 5:
        warn(
            f"{arrays.path}: {name} has no time axis; it must come from Paths.cir, since Paths.a"
            " lacks the phase that each delay gives the carrier"
        )
        return values[..., None]
    return values


def _by_path(
    arrays: Arrays, name: str, gains: np.ndarray, axes: Sequence[str], batched: bool
) -> np.ndarray:
    """At the first time step. It may lack the axes of the time steps, and those of the antennas, as
    in a synthetic array, or of the radios too."""
    values, shape = arrays.numbers(name), gains.shape[:5]
    if batched and values.ndim and len(values):
        values = values[0]
    antennas = ("ue_antenna", "antenna")
    for lacking in ((), antennas, (*antennas, "ue", "ap")):
        for lacks in ((*lacking, "period"), lacking):
            own = [axis for axis in axes if axis not in lacks]
            if values.size and (arrays.from_matlab or values.ndim == len(own)):
                own += [""] * (values.ndim - len(own))
                lengths = (1 if a in lacks else n for a, n in zip(_ORDER, gains.shape, strict=True))
                if Arranged(in_memory(values), own[: values.ndim], _ORDER).shape == (*lengths,):
                    return np.broadcast_to(_in_order(values, own[: values.ndim])[..., 0], shape)
    raise arrays.error(f"{name} has the shape {values.shape}, not {shape[::2]} or {shape}")


def _dopplers_from_steps(arrays: Arrays, name: str, gains: np.ndarray) -> np.ndarray | None:
    if gains.shape[-1] == 1:
        return None
    if _STEP_RATE not in arrays:
        warn(
            f"{arrays.path}: only the first of {name}'s {gains.shape[-1]} time steps is used;"
            f" to make it move, add doppler, or the steps' {_STEP_RATE}"
        )
        return None
    rotations = np.sum(gains[..., 1:] * gains[..., :-1].conj(), axis=-1, dtype=complex)
    power = np.sum(np.abs(gains) ** 2, dtype=float) * (1 - 1 / gains.shape[-1])
    if np.abs(rotations).sum() < 0.9999 * power:
        warn(f"{arrays.path}: {name}'s paths fade; each keeps its first gain and its mean Doppler")
    return np.asarray(np.angle(rotations) / (2 * np.pi) * arrays.vector(_STEP_RATE, 1, "rate")[0])


def _trace(arrays: Arrays, name: str, delay_name: str, doppler_name: str) -> _Trace:
    if delay_name not in arrays:
        raise arrays.error(f"has {name}, but not its delays {delay_name}")
    delays = arrays[delay_name].shape or (1,)
    stored, known = arrays.channels(
        name, lambda shape: shape[:1] == delays[:1] and delays[-1] in shape[-2:]
    )
    values = arrays.finite(name, stored.whole())
    axes: Sequence[str] = [each for each in known if each in _ORDER]
    if len(axes) < len(known) and name == "coeff" and values.ndim <= len(_QUADRIGA_AXES):
        axes = _QUADRIGA_AXES
    is_sionnas = len(axes) < len(known) and not arrays.given_axes
    if is_sionnas and values.size:
        gains, axes = _sionna_gains(arrays, name, values), _ORDER
    elif "path" in axes and len(axes) >= values.ndim and values.size:
        gains = _in_order(values, axes[: values.ndim])
    else:
        gains = np.zeros(0)
    if gains.ndim != 6:
        raise arrays.error(
            f"{name} has the shape {values.shape}; it must be {_AXES}, and not empty."
            " A world's paths_axes can name others, of ue, ap, antenna, path and period"
        )
    check_size(arrays.path, gains.shape[0] * gains.shape[2], gains[..., 0].size)
    batched = is_sionnas and values.ndim == 7
    delays_s = _by_path(arrays, delay_name, gains, axes, batched)
    used_s = delays_s[gains[..., 0] != 0]  # links are padded with paths of no gain, at -1 s
    if used_s.size and not 0 <= used_s.min() <= used_s.max() < 1:
        raise arrays.error(
            f"{delay_name} must be in seconds, from 0 to 1, wherever {name} is not 0"
        )
    if doppler_name in arrays:
        return _Trace(gains[..., 0], delays_s, _by_path(arrays, doppler_name, gains, axes, batched))
    return _Trace(gains[..., 0], delays_s, _dopplers_from_steps(arrays, name, gains))


def _link(trace: _Trace, tx: int, rx: int, rx_antennas: int) -> LinkPaths | None:
    """Antennas whose paths have the same delay and Doppler shift share an entry."""
    gains, delays_s = (each[rx, :rx_antennas, tx] for each in trace[:2])
    heard, sent, _ = used = np.nonzero(gains)
    if not len(heard):
        return None
    moves = trace.dopplers_hz is not None
    shifts = (
        np.zeros(len(heard)) if trace.dopplers_hz is None else trace.dopplers_hz[rx, :, tx][used]
    )
    keys, rows = np.unique(delays_s[used] + 1j * shifts.round(3), return_inverse=True)
    check_size("a link", gains=len(keys) * gains[..., 0].size)
    merged = np.zeros((len(keys), gains.shape[1], rx_antennas), complex)
    np.add.at(merged, (rows, sent, heard), gains[used])
    mean_gain = float(np.sum(np.abs(merged) ** 2) / merged[0].size)
    return (
        LinkPaths(keys.real, keys.imag if moves else None, merged, mean_gain) if mean_gain else None
    )


def _links(arrays: Arrays, to_ues: _Trace) -> Iterator[tuple[Pair, LinkPaths | None]]:
    ues, _, aps, antennas, _ = to_ues.gains.shape
    for ap, ue in np.ndindex(aps, ues):
        yield (f"ap{ap}", f"ue{ue}"), _link(to_ues, ap, ue, 1)
    if _BETWEEN_APS[0] not in arrays:
        return
    between = _trace(arrays, *_BETWEEN_APS)
    if between.gains.shape[:4] != (aps, antennas) * 2:
        raise arrays.error(
            f"a_ap begins with the shape {between.gains.shape[:4]}; it needs a"
            f" transmitter and a receiver at each AP, {(aps, antennas) * 2}"
        )
    for low, high in itertools.combinations(range(aps), 2):
        yield (f"ap{low}", f"ap{high}"), _link(between, low, high, antennas)


def read_ray_trace(arrays: Arrays, name: str) -> GivenChannels:
    """`a` and `tau`, and perhaps `doppler`; the same with `_ap` for the links between APs."""
    names = (name, "tau" if "tau" in arrays.told else TRACE_NAMES[name], "doppler")
    trace = _trace(arrays, *names)
    ues, ue_antennas, aps, antennas, _ = trace.gains.shape
    if ue_antennas > 1:
        warn(
            f"{arrays.path}: a UE has one antenna, so only the first of each receiver's"
            f" {ue_antennas} is used; if the receivers are the APs, use reverse_direction=True"
        )
    links, size = {}, 0
    for pair, paths in _links(arrays, trace):
        if paths:
            links[pair] = paths
            check_size(arrays.path, gains=(size := size + paths.gains.size))
    if not links:
        raise arrays.error("has no path with any gain")
    if len(links) > 1 and not any(paths.delays_s[0] for paths in links.values()):
        warn(
            f"{arrays.path}: every link starts at a delay of 0, which hides their lengths;"
            " use normalize_delays=False"
        )
    arrays.warn_of_others([_STEP_RATE, *names, *_BETWEEN_APS * (_BETWEEN_APS[0] in arrays)])
    return GivenChannels(str(arrays.path.resolve()), aps, ues, antennas, links)
