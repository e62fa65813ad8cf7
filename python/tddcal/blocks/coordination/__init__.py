# SPDX-License-Identifier: GPL-3.0-or-later
"""The central decisions that take longer than a slot: learning channels, and planning anew."""
