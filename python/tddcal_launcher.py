# SPDX-License-Identifier: GPL-3.0-or-later
"""The entry point of `tddcal`. It stands outside the package, to work when that does not import."""

import gc
import io
import os
import sys
import warnings


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has a degree sign
    if sys.argv[1:] == ["doctor"]:
        from tddcal_doctor import main as doctor

        return doctor()
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # or its idle threads spin for 0.1 s
    gc.disable()  # what the imports make lives for good, and would slow every collection
    try:
        from gnuradio.tddcal.cli import main as command
    except ImportError as error:
        cause = error.__cause__ or error
        print(
            f"tddcal: cannot start ({cause}). Run `tddcal doctor` for the remedy.", file=sys.stderr
        )
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        gc.freeze()
        gc.enable()
    warnings.formatwarning = lambda message, *_, **__: f"tddcal: warning: {message}\n"
    return command()
