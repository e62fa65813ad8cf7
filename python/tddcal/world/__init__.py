# SPDX-License-Identifier: GPL-3.0-or-later
"""What is true: rooms, oscillators and front ends. Only the air and the scoring read it."""

from .air import Air
from .drop import Drop, draw_drop

__all__ = ["Air", "Drop", "draw_drop"]
