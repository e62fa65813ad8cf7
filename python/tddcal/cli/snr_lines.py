# SPDX-License-Identifier: GPL-3.0-or-later
"""The line of a summary that gives its links' SNRs."""

from collections.abc import Sequence

from ..world.link_snrs import LinkSnrs


def span_db(values_db: Sequence[float] | None) -> str:
    """From the lowest to the highest, such as `14 to 20 dB`."""
    if not values_db:
        return "none"
    low, high = round(min(values_db)), round(max(values_db))
    return f"{low} dB" if low == high else f"{low} to {high} dB"


def snr_line(snrs: LinkSnrs | None) -> str:
    assert snrs
    spans = snrs.as_dict()
    between, to_ues = span_db(spans["between_aps"]), span_db(spans["to_ues"])
    return f"SNR of the links between APs: {between}; to UEs: {to_ues}."
