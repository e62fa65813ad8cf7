# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet link's status as messages."""

import threading

import pmt

from .. import _native
from ..design import BasePlan
from .key_reader import key_reader
from .messages import Message

STATUS = pmt.intern("status")
_PAUSE_SECONDS = 0.2
_SILENT_LOOKS = 4  # in a row, with no new slot


def _properties(record: object) -> Message:
    names = (name for name, each in vars(type(record)).items() if isinstance(each, property))
    return {name: getattr(record, name) for name in names}


class link_reporter(_native.message_block):
    """It goes by the wall's clock, since a link that gets no slots cannot notice that itself."""

    def __init__(
        self, plan: BasePlan, end: _native.link_end, ue: int, keys: key_reader | None
    ) -> None:
        super().__init__("link_reporter", plan)
        self._end, self._ue, self._keys = end, ue, keys
        self._stopped = threading.Event()
        self.message_port_register_out(STATUS)

    def start(self) -> bool:
        self._slots, self._idle_looks = 0, _SILENT_LOOKS
        self._stopped.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        self._thread.join()
        return True

    def _run(self) -> None:
        while not self._stopped.wait(_PAUSE_SECONDS):
            self.message_port_pub(STATUS, pmt.to_pmt(self._status()))

    def _status(self) -> Message:
        link = self._end.status()
        self._idle_looks = self._idle_looks + 1 if link.slots == self._slots else 0
        self._slots = link.slots
        is_heard = link.up and self._idle_looks < _SILENT_LOOKS
        is_up = is_heard and link.attachment == "attached"
        cause = self._keys.why_unattached() if self._keys else None
        cause = cause or ("attaching" if is_heard else "the other end is not heard")
        return _properties(link) | {
            "link": f"UE {self._ue}",
            "ue": self._ue,
            "up": is_up,
            "why_down": None if is_up else cause,
            "downlink": _properties(link.downlink) if is_up else None,
            "uplink": _properties(link.uplink) if is_up else None,
            "pinned": [str(each) for each in self._keys.addresses] if self._keys else [],
        }
