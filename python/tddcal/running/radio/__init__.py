# SPDX-License-Identifier: GPL-3.0-or-later
"""Running APs on USRPs, real or virtual, through gr-uhd."""
