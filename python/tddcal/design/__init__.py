# SPDX-License-Identifier: GPL-3.0-or-later
"""Slot layouts, the graph, the schedule and the pilots, as one value that every block follows."""

from .plan import BasePlan
from .schedule import Schedule
from .scheduling import design_schedule

__all__ = ["BasePlan", "Schedule", "design_schedule"]
