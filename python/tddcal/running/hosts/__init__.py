# SPDX-License-Identifier: GPL-3.0-or-later
"""APs and the tracker in separate processes, linked by ZeroMQ."""
