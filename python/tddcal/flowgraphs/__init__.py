# SPDX-License-Identifier: GPL-3.0-or-later
"""Hier blocks and whole flowgraphs."""
