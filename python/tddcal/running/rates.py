# SPDX-License-Identifier: GPL-3.0-or-later
"""The present rate of something that is counted."""

from collections import deque

_WINDOW_SECONDS = 0.1


class RateMeter:
    """Over the last moments of the radios' time, which on a virtual air is not the wall's."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()  # seconds, and the total by then
        self._rate = 0.0

    def rate(self, total: float, seconds: float) -> float:
        """For each second. It stays as it is while a count starts again."""
        marks = self._marks
        if marks and (seconds < marks[-1][0] or total < marks[-1][1]):
            marks.clear()
        if not marks or seconds > marks[-1][0]:
            marks.append((seconds, total))
        while len(marks) > 2 and seconds - marks[1][0] >= _WINDOW_SECONDS:
            marks.popleft()
        (start, before), (end, now) = marks[0], marks[-1]
        if end > start:
            self._rate = (now - before) / (end - start)
        return self._rate
