# SPDX-License-Identifier: GPL-3.0-or-later
"""All hosts of a network from one command, here and through ssh."""
