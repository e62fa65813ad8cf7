# SPDX-License-Identifier: GPL-3.0-or-later
"""Time each part beside its peer, and report the median ratios."""

import argparse

from gnuradio.tddcal import InputError
from gnuradio.tddcal.cli.bench import add_flags, report_on

from . import codes, cores, loops, streams, trackers, wideband_ap, wideband_central

_MODULES = (cores, wideband_ap, wideband_central, codes, streams, trackers, loops)

parser = argparse.ArgumentParser("./dev exec python -m benchmarks", description=__doc__)
add_flags(parser)
try:
    report_on(parser.parse_args(), *(module.cases for module in _MODULES))
except InputError as error:
    parser.error(str(error))
