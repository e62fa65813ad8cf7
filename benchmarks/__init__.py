# SPDX-License-Identifier: GPL-3.0-or-later
"""Each part's speed against a peer, and the NumPy references that the tests use too."""
