# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps one end of a link on the keys that its file holds, and says what is wrong with them."""

import os
import threading
from pathlib import Path

import pmt

from .. import _native
from ..design import BasePlan
from ..errors import InputError, warn
from ..files.key_files import Enrolment, Network, read_cell_key, read_ue_key
from ..files.key_folder import cell_file, default_folder, enrol_new_ues, ue_file

_COPY = (
    "copy ue{ue}.key from the tracker's folder, which `tddcal keys list` shows there, to {place}"
)
_ADD = "run `tddcal keys add {ue}` on the tracker's computer, and " + _COPY
_CAUSES = {
    "no_key": "UE {ue} has no key; to enrol it, " + _COPY,
    "other_cell": "UE {ue} has another cell's key; " + _COPY,
    "unknown_key": "UE {ue} has a key that is not enrolled for that number; " + _COPY,
    "revoked": "UE {ue} has a key that is revoked; " + _ADD,
}
_NO_ROOM = "UE {ue} cannot attach, since the uplink has no room for packets; give `tdd` more uplink"
_STALLED_LOOKS = 3  # in a row; an uplink has no rate for a moment when it comes up


class key_reader(_native.message_block):
    """It looks at the file on each message at port `keys_due`. One that cannot be read gives no
    keys. `given` is a file or its folder; without it, the central node makes what is missing."""

    def __init__(
        self, plan: BasePlan, end: _native.link_end, ue: int, at_ue: bool, given: Path | None
    ) -> None:
        super().__init__("key_reader", plan)
        self._end, self._ue, self._at_ue, self._ues = end, ue, at_ue, plan.ues
        self._given, self._must_enrol = given, not (given or at_ue)
        self._lock = threading.Lock()
        self._stamp: tuple[int, ...] | None = None  # of the file that was read
        self._fault: str | None = None
        self._last_cause: str | None = None
        self._stalled_looks = 0
        self.addresses: tuple[Network, ...] = ()  # that are pinned to the UE's key
        self._listen("keys_due", "_look")

    def _path(self) -> Path:
        if self._given and not self._given.is_dir():
            return self._given
        folder = self._given or default_folder()
        return ue_file(folder, self._ue) if self._at_ue else cell_file(folder)

    def _ue_keys(self, path: Path) -> _native.link_keys:
        key = read_ue_key(path)
        if key.ue != self._ue:
            raise InputError(f"{path}: is the key of UE {key.ue}, and this is UE {self._ue}")
        return _native.link_keys(key.secret, key.cell_public, [])

    def _cell_keys(self, path: Path) -> _native.link_keys:
        cell = read_cell_key(path)
        ue = cell.ues.get(self._ue, Enrolment())
        self.addresses = ue.addresses
        return _native.link_keys(cell.secret, ue.public, list(ue.revoked))

    def read(self) -> None:
        """Raises for a bad file. A UE that was given none may wait for one."""
        if self._must_enrol:
            enrol_new_ues(default_folder(), self._ues)
            self._must_enrol = False
        path = self._path()
        if self._at_ue and not self._given and not os.path.lexists(path):
            self._end.set_keys(None)
            self._stamp, self._fault = None, self._worded(_CAUSES["no_key"])
            return
        try:
            found = path.stat()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; `tddcal keys add` makes keys") from None
        if (stamp := (found.st_ino, found.st_ctime_ns, found.st_size)) != self._stamp:
            self._end.set_keys(self._ue_keys(path) if self._at_ue else self._cell_keys(path))
            self._stamp, self._fault, self._last_cause = stamp, None, None

    def _follow(self) -> None:
        with self._lock:
            try:
                self.read()
            except (InputError, OSError) as error:
                self._end.set_keys(None)
                self._stamp, self._fault = None, str(error)

    def _look(self, _: pmt.pmt_base) -> None:
        self._follow()
        link = self._end.status()
        is_stalled = link.up and link.attachment == "attaching" and not link.uplink.rate_bps
        self._stalled_looks = self._stalled_looks + 1 if is_stalled else 0
        before, self._last_cause = self._last_cause, self.why_unattached()
        if before and before == self._last_cause:  # and not while the tracker makes the keys
            warn(before)

    def _worded(self, cause: str) -> str:
        place = self._path() if self._at_ue else "~/.config/tddcal on the UE's computer"
        return cause.format(ue=self._ue, place=place)

    def why_unattached(self) -> str | None:
        if self._fault:  # a UE that finds no cell gets no message
            self._follow()
        if self._fault:
            return self._fault
        if self._stalled_looks >= _STALLED_LOOKS:
            return self._worded(_NO_ROOM)
        cause = _CAUSES.get(self._end.status().attachment)
        return cause and self._worded(cause)
