# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays of our own channel files, and the names of their axes."""

FORMAT_VERSION = 2

AXES = {
    "csi": ("period", "ue", "ap", "antenna", "subcarrier"),
    "times_s": ("period",),
    "slots": ("period",),
    "locked": ("period", "ap"),
    "heard": ("period", "ue"),
    "variances": ("period", "ap"),
    "phase_variances": ("period", "ap"),
    "epochs": ("period", "ap"),
    "frequencies_hz": ("subcarrier",),
    "carrier_hz": (),
    "rx_gains_db": ("period", "ap"),
    "tx_gains_db": ("ap",),
    "ue_tx_gains_db": ("ue",),
    "ap_positions_m": ("ap", "xyz"),
    "ap_positions_deg": ("ap", "lat_lon_z"),
    "antenna_positions_m": ("ap", "antenna", "xyz"),
    "ue_positions_m": ("period", "ue", "xyz"),
    "ue_positions_deg": ("ue", "lat_lon_z"),
    "format_version": (),
}
_WITHOUT_HEIGHT = {"xyz": "xy", "lat_lon_z": "lat_lon"}


def axes_of(name: str, shape: tuple[int, ...]) -> list[str]:
    """One that does not change in a run lacks the axis `period`."""
    axes = zip(AXES[name][len(AXES[name]) - len(shape) :], shape, strict=True)
    return [_WITHOUT_HEIGHT.get(axis, axis) if length == 2 else axis for axis, length in axes]
