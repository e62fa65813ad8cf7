# SPDX-License-Identifier: GPL-3.0-or-later
"""Wideband networks, simulated and on radios."""
