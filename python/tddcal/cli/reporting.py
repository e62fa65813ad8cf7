# SPDX-License-Identifier: GPL-3.0-or-later
"""How a command that runs radios shows itself: its status, its events and its page."""

import argparse
import logging
import math
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import IO, Any, TypeVar

from ..results import plain
from ..running.live.monitor import Monitor
from ..running.live.status import LabStatus, utc_now
from .lab_view import lab_view, lock_shares_line
from .options import Options, add_json
from .output import logs_to_stderr, print_json

DEFAULT_PORT = 5730
_LOGGER = logging.getLogger("tddcal")
_REDRAW_SECONDS = 0.25
_FIRST_PAUSE_SECONDS = 1

Status = TypeVar("Status")


def _port(text: str) -> int | None:
    if text != "off" and int(text) not in range(65536):
        raise ValueError
    return None if text == "off" else int(text)


def _seconds(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError
    return float(text)


_port.__name__, _seconds.__name__ = "port", "number of seconds"  # for argparse's messages


def add_web(parser: argparse.ArgumentParser, default: int | None = None) -> None:
    parser.add_argument(
        "--web",
        type=_port,
        default=default,
        metavar="PORT",
        help="Serve the live page and /metrics on this loopback port; 0 takes any free one"
        + (f", and `off` none (default: {default})." if default else "."),
    )


def add_reporting(
    parser: argparse.ArgumentParser, json_help: str = "Print the status as JSON, a line at a time."
) -> None:
    add_json(parser, json_help)
    parser.add_argument(
        "--interval",
        type=_seconds,
        default=60.0,
        metavar="SECONDS",
        help="A log gets the status at each event, and then ever more rarely, down to once in this"
        " time (default: 60). With 0 it gets every status.",
    )


class _Pauses:
    """Between the statuses in a log. After news they double, until they are `longest`."""

    def __init__(self, longest: float) -> None:
        self._longest, self._news_at, self._printed_at = longest, time.monotonic(), -math.inf

    def note_news(self) -> None:
        self._news_at = time.monotonic()

    def is_over(self) -> bool:
        """If so, the next one begins."""
        now, quiet = time.monotonic(), self._printed_at - self._news_at
        pause = _REDRAW_SECONDS if quiet < 0 else max(quiet, _FIRST_PAUSE_SECONDS)
        if now < self._printed_at + min(pause, self._longest):
            return False
        self._printed_at = now
        return True


class _Console(logging.Handler):
    """Standard error. On a terminal the status is redrawn in place, below the events."""

    def __init__(self) -> None:
        super().__init__()
        self.in_place = sys.stderr.isatty()
        self._lines, self._writing = 0, threading.RLock()

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        self.say(f"{event.time if event else utc_now()} {record.getMessage()}")

    def say(self, text: str) -> None:
        with self._writing:
            self.clear()
            print(text, file=sys.stderr, flush=True)

    def draw(self, text: str) -> None:
        with self._writing:
            if not self.in_place:
                self.say(text)
                return
            # Lines that wrapped, or scrolled away, would spoil the count of those to redraw.
            lines = text.splitlines()[: max(shutil.get_terminal_size().lines - 1, 1)]
            self.say("\x1b[?7l{}\x1b[?7h".format("\n".join(lines)))
            self._lines = len(lines)

    def clear(self) -> None:
        with self._writing:
            if self._lines:
                print(f"\x1b[{self._lines}F\x1b[J", end="", file=sys.stderr, flush=True)
            self._lines = 0


def _without_constellations(status: dict[str, Any]) -> dict[str, Any]:
    ues = [
        {**ue, "constellation": ""} if "constellation" in ue else ue for ue in status.get("ues", [])
    ]
    kept = {key: value for key, value in status.items() if key != "constellations"}
    return kept | ({"ues": ues} if ues else {})


class Reporter:
    """Logs a monitor's events, prints statuses when they are due, and serves the page.

    Statuses go to `json_file` if there is one, and otherwise as text to standard error.
    """

    def __init__(self, options: Options, monitor: Monitor, json_file: IO[str] | None) -> None:
        self._monitor, self._json_file, self._interval = monitor, json_file, options.interval
        self.console, self._server = _Console(), None
        is_redrawn = self.console.in_place and not json_file
        self._pauses = _Pauses(_REDRAW_SECONDS if is_redrawn else options.interval)
        self._printed_events, self._news = 0, object()
        self._unprinted: Callable[[], None] | None = None
        if getattr(options, "web", None) is not None:
            from ..running.live.server import LiveServer

            self._server = LiveServer(monitor, options.web)
            self.console.say(f"The live page is at {self._server.url}")
        _LOGGER.addHandler(self.console)
        _LOGGER.setLevel(logging.INFO)

    def show_lab(self) -> None:
        """Call it several times a second, while the monitor is given the hosts' statuses."""
        lab = self._monitor.look()
        self._show(lab, lambda: plain(lab), lambda: lab_view(lab))

    def show_host(self, name: str, status: Status, render: Callable[[Status], str]) -> None:
        """For the one host that this process is."""
        fields = plain(status)
        self._monitor.take(name, fields)
        self._show(
            self._monitor.look(), lambda: fields, lambda: render(status), fields.get("silent")
        )

    def close(self) -> None:
        self._monitor.finish()
        if self._unprinted and self._json_file:
            with suppress(BrokenPipeError):
                self._unprinted()
        _LOGGER.removeHandler(self.console)
        if self._server:
            self._server.close()

    def _show(
        self,
        lab: LabStatus,
        fields: Callable[[], dict[str, Any]],
        text: Callable[[], str],
        silent: list[str] | None = None,
    ) -> None:
        if self._server:
            self._server.history.add(lab)
        at_fault = {name for fault in lab.faults if not lab.starting for name in fault.subjects}
        news = self._monitor.event_counts(), at_fault, silent
        if news != self._news:
            self._news = news
            self._pauses.note_news()
        self._unprinted = lambda: self._print_json(lab.time, fields())
        if not self._pauses.is_over():
            return
        self._unprinted = None
        if self._json_file:
            self._print_json(lab.time, fields())
        else:
            self.console.draw(f"At {lab.time}:\n{text()}")

    def _print_json(self, time: str, fields: dict[str, Any]) -> None:
        events = self._monitor.events_after(self._printed_events)
        self._printed_events = events[-1].number if events else self._printed_events
        fields = _without_constellations(fields) if self._interval else fields
        print_json({"time": time, **fields, "events": plain(events)}, self._json_file)


@contextmanager
def reporting(options: Options, monitor: Monitor) -> Iterator[Reporter]:
    """For a command that normally ends by Ctrl-C. It closes with each AP's time in lock."""
    with ExitStack() as stack:
        stdout = stack.enter_context(logs_to_stderr())
        reporter = Reporter(options, monitor, stdout if options.json else None)
        stack.callback(_summarise, monitor)
        stack.enter_context(closing(reporter))
        stack.enter_context(suppress(KeyboardInterrupt))
        yield reporter


def _summarise(monitor: Monitor) -> None:
    if monitor.event_counts().get("locked"):
        print(f"{utc_now()} {lock_shares_line(monitor.status)}", file=sys.stderr)
