# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of Companion share."""

import os
import subprocess
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.yml"))
}


def grcc(folder, *flowgraphs):
    environment = {**os.environ, "HOME": str(folder.parent)}  # Companion's cache, for all tests
    return subprocess.run(
        ["grcc", "-o", folder, *flowgraphs],
        capture_output=True,
        text=True,
        env=environment,
        check=False,
    )


def table_of(display):
    """Each row's cells, by its name."""
    table = display.qwidget()
    return {
        table.verticalHeaderItem(row).text(): [
            table.item(row, column).text() for column in range(table.columnCount())
        ]
        for row in range(table.rowCount())
    }
