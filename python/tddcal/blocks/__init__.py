# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that are written in Python. None of them reads the world."""
