# SPDX-License-Identifier: GPL-3.0-or-later
"""Which APs are there, by their reports and by the pilots that others hear."""

from ..messages import Message

# Detection and change must both be over before the other APs have coasted out of lock.
SILENCE_SLOTS = 12  # after which an AP that nobody hears counts as dead
_PATIENCE_SLOTS = 100  # for the reports of an AP whose pilots are still heard


class Presence:
    """Each attribute holds a slot for each AP."""

    def __init__(self) -> None:
        self.last_report: dict[int, int] = {}
        self.joined: dict[int, int] = {}  # since when it has been reporting
        self.first_heard: dict[int, int] = {}
        self.last_heard: dict[int, int] = {}

    def note(self, report: Message) -> None:
        slot, rx = report["slot"], report["rx"]
        if rx not in self.last_report or slot > self.last_report[rx] + SILENCE_SLOTS:
            self.joined[rx] = slot
        self.last_report[rx] = max(slot, self.last_report.get(rx, slot))
        for tx in report["tx"]:
            self.last_heard[tx] = slot
            self.first_heard.setdefault(tx, slot)

    def forget(self) -> None:
        """After a jump in the count of the slots, no AP is alive until it has reported again."""
        self.last_report, self.last_heard = {}, {}

    def alive(self, slot: int) -> set[int]:
        heard = {tx for tx, last in self.last_heard.items() if last > slot - SILENCE_SLOTS}
        return {
            ap
            for ap, last in self.last_report.items()
            if last > slot - (_PATIENCE_SLOTS if ap in heard else SILENCE_SLOTS)
        }
