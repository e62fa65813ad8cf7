# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the APs and UEs are, and the channels and oscillators that they happen to get."""

from .air import Air
from .channels import ApChannels
from .drop import Drop, draw_drop

__all__ = ["Air", "ApChannels", "Drop", "draw_drop"]
