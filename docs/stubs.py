# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the native module's type stubs: ./dev exec python docs/stubs.py"""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

PATH = Path(__file__).resolve().parent.parent / "python/tddcal/_native.pyi"
HEAD = """# SPDX-License-Identifier: GPL-3.0-or-later
# Written by docs/stubs.py.
"""


def text() -> str:
    with TemporaryDirectory() as folder:
        program = [sys.executable, "-m", "pybind11_stubgen", "gnuradio.tddcal._native"]
        options = ["--numpy-array-remove-parameters", "--ignore-all-errors", "-o", folder]
        subprocess.run([*program, *options], check=True, capture_output=True)
        stubs = next(Path(folder).rglob("_native.pyi")).read_text()
    # Constants' values, and types that have no Python name, vary with the libraries' releases.
    stubs = re.sub(r"numpy\.(dtypes\.VoidDType|dtype\[void\])", "numpy.dtype", stubs)
    stubs = re.sub(r"^(\w+: [\w.]+)( = .*|  # value = .*)$", r"\1", stubs, flags=re.MULTILINE)
    stubs = re.sub(r" +@staticmethod\n +def _pybind11_.*\n.*\n|import numpy.dtypes\n", "", stubs)
    stubs = re.sub(r"(: |-> |\[)\.\.\.", r"\1typing.Any", stubs)
    stubs = re.sub(r"(: \w+) = None\b", r"\1 | None = None", stubs)
    return HEAD + stubs


if __name__ == "__main__":
    PATH.write_text(text())
