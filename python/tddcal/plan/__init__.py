# SPDX-License-Identifier: GPL-3.0-or-later
"""Slot layouts, the graph, the schedule and the pilots, as one value that every block follows."""

from .design import design_schedule
from .plan import Plan
from .schedule import Schedule

__all__ = ["Plan", "Schedule", "design_schedule"]
