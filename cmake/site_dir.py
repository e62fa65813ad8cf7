# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder under an install prefix from which this interpreter imports packages."""

import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [
    folder.relative_to(prefix)
    for folder in map(Path, sys.path)
    if folder.name.endswith("-packages") and folder.is_relative_to(prefix / "lib")
]
print(searched[0] if searched else "lib/python{}.{}/site-packages".format(*sys.version_info))
