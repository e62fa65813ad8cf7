# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting one radio's frequency, ports and gains, and making sure that it has taken them."""

from ..._native import first_rx_gain_db
from ...errors import InputError
from ...scenario import Design
from ...scenario.radio_fields import Gain, RadioSettings, check_range
from .interface import Fault, Limits, Radio

_WIDEST_TUNING_ERROR_HZ = 50e3  # more than any synthesiser's step
_WIDEST_GAIN_ERROR_DB = 1  # and than any gain's


def _port(wanted: str, offered: set[str]) -> str | None:
    """An X410 numbers its TX/RX."""
    return next((name for name in (wanted, f"{wanted}0") if name in offered), None)


def _port_fault(own: RadioSettings, tx: Limits, rx: Limits) -> Fault | None:
    if own.rx_port and not _port(own.rx_port, rx.ports):
        cause, offered = f"rx_port: {own.rx_port} does not receive", rx.ports
    elif not _port(own.antenna_port, offered := tx.ports if own.rx_port else tx.ports & rx.ports):
        task = "send" if own.rx_port else "both send and receive"
        cause = f"antenna_port: {own.antenna_port} does not {task}"
    else:
        return None
    return Fault(
        "port", cause, f"use one that does ({', '.join(sorted(offered)) or 'it has none'})"
    )


def _check_taken(
    radio: Radio, number: int, transmit: bool, frequency_hz: float, gain: Gain
) -> None:
    for taken in radio.read_back(transmit):
        for name, wanted, found, tolerance in (
            ("frequency_hz", frequency_hz, taken.frequency_hz, _WIDEST_TUNING_ERROR_HZ),
            (*gain, taken.gain_db, _WIDEST_GAIN_ERROR_DB),
        ):
            if wanted is not None and not abs(found - wanted) <= tolerance:
                raise InputError(f"radio {number}: {name}: it has taken {found:g}, not {wanted:g}")


def tune_radio(s: Design, radio: Radio, number: int, frequency_hz: float) -> Fault | None:
    """As the design says for the radio of that number. A value beyond it raises InputError."""
    own, tx, rx = s.radio_settings(number), radio.limits(True), radio.limits(False)
    for limits, gain in ((tx, own.tx_gain), (rx, own.rx_gain)):
        check_range(number, "frequency_hz", frequency_hz, limits.frequency_hz)
        check_range(number, *gain, limits.gain_db)
    if fault := _port_fault(own, tx, rx):
        return fault

    fixed_db = own.rx_gain.db
    first_db = first_rx_gain_db(*rx.gain_db) if fixed_db is None else fixed_db
    for transmit, port, gain in (
        (
            False,
            _port(own.rx_port or own.antenna_port, rx.ports),
            own.rx_gain._replace(db=first_db),
        ),
        (True, _port(own.antenna_port, tx.ports), own.tx_gain),
    ):
        radio.tune(transmit, frequency_hz, str(port), gain.db)
        _check_taken(radio, number, transmit, frequency_hz, gain)
    radio.note_rx_gains(*(rx.gain_db if fixed_db is None else (fixed_db, fixed_db)), first_db)
    return None
