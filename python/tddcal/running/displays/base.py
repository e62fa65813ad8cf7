# SPDX-License-Identifier: GPL-3.0-or-later
"""What the displays share."""

import math
from typing import Any

import pmt

from ... import _native
from ...blocks.hier_block import hier_block
from ...blocks.streams import signature
from ...design import BasePlan
from ...errors import InputError, warn
from ..silence import SILENT_SECONDS, AwakeClock

_REDRAW_MS = 200


class display(hier_block):
    """Messages wait in a mailbox, so that only Qt's thread runs Python, a few times a second."""

    def __init__(self, name: str, plan: BasePlan, port: str) -> None:
        from PyQt5 import QtCore, QtWidgets

        if not QtWidgets.QApplication.instance():
            raise InputError(f"{name}: needs a QApplication; in Companion, generate a QT GUI")
        super().__init__(name, signature(), signature())
        self._plan, self._mailbox = plan, _native.mailbox(plan)
        self._take(port, self._mailbox, inner="in")
        self._widget: Any = None
        self._clock, self._heard_at = AwakeClock(), -math.inf
        self._timer = QtCore.QTimer()
        self._timer.timeout.connect(self._redraw)
        self._timer.start(_REDRAW_MS)

    def _redraw(self) -> None:
        now = self._clock.now()
        if messages := self._mailbox.take():
            self._heard_at = now
            try:
                self._show(messages)
            except (
                AttributeError,
                LookupError,
                RuntimeError,
                TypeError,
                ValueError,
            ):  # or Qt aborts
                warn(f"{self.name()}: cannot read its messages; is it connected to the right port?")
                self._show_silence()
        elif now > self._heard_at + SILENT_SECONDS:
            self._show_silence()

    def _show(self, messages: list[pmt.pmt_base]) -> None:
        raise NotImplementedError

    def _show_silence(self) -> None:
        raise NotImplementedError

    def qwidget(self) -> Any:
        """The `QWidget` to put in a window."""
        return self._widget
