# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays of our own channel files, and the names of their axes."""

FORMAT_VERSION = 2

# An array that does not change in a run lacks the axis `period`.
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
    "ap_positions_m": ("ap", "coordinate"),
    "ap_positions_deg": ("ap", "coordinate"),
    "antenna_positions_m": ("ap", "antenna", "coordinate"),
    "ue_positions_m": ("period", "ue", "coordinate"),
    "ue_positions_deg": ("ue", "coordinate"),
    "format_version": (),
}
