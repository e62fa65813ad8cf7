# SPDX-License-Identifier: GPL-3.0-or-later
"""A running lab as a whole: its one status, its events, its page and its metrics."""
