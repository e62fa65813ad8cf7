# SPDX-License-Identifier: GPL-3.0-or-later
"""Bringing a lab up: what each radio and link does, what is wrong, and what to set."""

from .report import NetworkReport, RadioReport, Report
from .steps import check_lab

__all__ = ["NetworkReport", "RadioReport", "Report", "check_lab"]
