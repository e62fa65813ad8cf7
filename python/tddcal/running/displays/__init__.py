# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that show a network in a Qt window. Qt is imported late: commands need none."""
