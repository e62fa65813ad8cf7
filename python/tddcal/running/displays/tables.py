# SPDX-License-Identifier: GPL-3.0-or-later
"""The displays of the APs and of the links."""

from collections.abc import Sequence

import numpy as np

import pmt

from ...blocks.messages import Message, from_pmt, offsets_hz
from ...design import BasePlan
from .base import display

_GOOD, _BAD, _UNKNOWN = "#b7e4c7", "#f8b4b4", "#dddddd"
_WIDTH_CHARACTERS = 69
_MOST_ROWS = 8  # without scrolling


class _table_display(display):
    """Each row has a name, a state in colour, and figures."""

    def __init__(self, name: str, plan: BasePlan, port: str, columns: Sequence[str]) -> None:
        super().__init__(name, plan, port)
        from PyQt5.QtWidgets import QHeaderView, QTableWidget

        table = self._widget = QTableWidget(0, len(columns))
        table.setHorizontalHeaderLabels(columns)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.Stretch)
        table.setMinimumWidth(_WIDTH_CHARACTERS * table.fontMetrics().averageCharWidth())
        table.setEditTriggers(QTableWidget.NoEditTriggers)
        table.setSelectionMode(QTableWidget.NoSelection)
        self._rows: list[str] = []

    def _set_row(self, name: str, colour: str, *cells: str) -> None:
        from PyQt5.QtCore import Qt
        from PyQt5.QtGui import QColor
        from PyQt5.QtWidgets import QTableWidgetItem

        table = self._widget
        if name not in self._rows:
            self._rows.append(name)
            table.setRowCount(len(self._rows))
            table.setVerticalHeaderLabels(self._rows)
        row = self._rows.index(name)
        for column in range(table.columnCount()):
            item = QTableWidgetItem(cells[column] if column < len(cells) else "")
            item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            if column == 0:
                item.setBackground(QColor(colour))
                item.setForeground(QColor("black"))
            table.setItem(row, column, item)
        table.resizeRowToContents(row)  # a cause may take several lines
        rows = sum(map(table.rowHeight, range(min(len(self._rows), _MOST_ROWS))))
        table.setFixedHeight(table.horizontalHeader().height() + rows + 2 * table.frameWidth())

    def _show_silence(self) -> None:
        for name in self._rows:
            self._set_row(name, _UNKNOWN, "silent")


class ap_display(_table_display):
    """A table of each AP's lock, predicted phase error and CFO, from port `corrections`.

    Args:
        plan: The network's plan.
    """

    def __init__(self, plan: BasePlan) -> None:
        columns = ("Lock", "Predicted phase error", "CFO against AP 0")
        super().__init__("ap_display", plan, "corrections", columns)
        for ap in range(plan.aps):
            self._set_row(f"AP {ap}", _UNKNOWN, "silent")

    def _show(self, messages: list[pmt.pmt_base]) -> None:
        newest = from_pmt(messages[-1], ("locked", "variance", "frequency", "bypassed"))
        for ap, offset in enumerate(offsets_hz(self._plan, newest["frequency"])):
            if any(newest.get("bypassed", ())):
                self._set_row(f"AP {ap}", _UNKNOWN, "calibration is off")
                continue
            state = (_GOOD, "locked") if newest["locked"][ap] else (_BAD, "not locked")
            error_deg = np.degrees(np.sqrt(newest["variance"][ap]))
            self._set_row(f"AP {ap}", *state, f"{error_deg:.1f}°", f"{offset:.0f} Hz")


def _quality(way: Message | None) -> str:
    if not way or way["sinr_db"] is None:
        return ""
    return f"{way['sinr_db']:.0f} dB, {way['rate_bps'] / 1e6:.1f} Mbit/s\n{way['modulation']}"


class link_display(_table_display):
    """A table with a row for each link whose `status` it gets: a `packet_link`'s, or a host's.

    Args:
        plan: The network's plan.
    """

    def __init__(self, plan: BasePlan) -> None:
        columns = ("Link", "Downlink", "Uplink", "Packets")
        super().__init__("link_display", plan, "status", columns)

    def _show(self, messages: list[pmt.pmt_base]) -> None:
        for link in map(pmt.to_python, messages):
            cells = [_quality(link.get(way)) for way in ("downlink", "uplink")]
            if "received" in link:
                cells.append("{received} received\n{delivered} delivered".format(**link))
            state = (_GOOD, "up") if link["up"] else (_BAD, link["why_down"])
            self._set_row(link["link"], *state, *cells)
