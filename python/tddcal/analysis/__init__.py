# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's analysis, on the same plan and trackers as the blocks but without a flowgraph."""
