# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole networks at work: in simulation, on radios, across hosts, and from recordings."""
