# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of what the APs received, in SigMF, and their replay."""

FORMAT_VERSION = 1
SCENARIO_FILE = "scenario.yaml"
PLANS_FILE = "plans.jsonl"
LOG_FILE = "measurements.csv"
