# SPDX-License-Identifier: GPL-3.0-or-later
"""How much memory an input may ask for."""

import os
from pathlib import Path


def memory_limit() -> int:
    """Half of what this machine, or this container, has."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text())) // 2
    except (OSError, ValueError):
        return total // 2
