# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading files as people save them, and writing them without loss."""
