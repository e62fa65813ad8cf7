# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions from channels. Nothing here reads a world."""
