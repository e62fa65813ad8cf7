# SPDX-License-Identifier: GPL-3.0-or-later
"""One host's process, from the side that starts it."""

import logging
import os
import select
import signal
import subprocess
import threading
from collections import deque
from contextlib import suppress
from typing import IO, Any, Protocol

from ...errors import InputError
from ..hosts.status import AirStatus, Waiting
from ..silence import AwakeClock
from .computers import Ssh, printable
from .job import Job
from .lifeline import BEAT_SECONDS, PATIENCE_SECONDS, STARTING_SECONDS, heartbeat
from .wire import Measured, Status, decode

_LONGEST_PAUSE_SECONDS = 30  # before a restart; a host that lived so long has none
_LONGEST_LINE, _KEPT_REMARKS = 2**24, 64
_BAD_INPUT = 2  # as an exit status

_log = logging.getLogger("tddcal.hosts")


class Watcher(Protocol):
    """It is called from each host's thread."""

    @property
    def wants_calibration(self) -> bool: ...
    def take(self, host: str, status: Any, /) -> None: ...
    def ended(self, host: str, cause: str, /) -> None: ...
    def restarted(self, host: str, /) -> None: ...


class _Lines:
    """Of a pipe, which may end in the middle of one."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._rest, self.is_open = pipe, b"", True

    def fileno(self) -> int:
        return self._pipe.fileno()

    def read(self) -> list[bytes]:
        data = os.read(self.fileno(), 2**16)
        self.is_open = bool(data)
        *lines, self._rest = (self._rest[-_LONGEST_LINE:] + (data or b"\n")).split(b"\n")
        return lines


class Host:
    """A thread starts it, and again whenever it ends or hangs, until it is told to `end`.

    Attributes:
        status: Its newest, while it lives.
        measured: What it has sent for a check.
        has_run: Whether it has ever given one.
        cause: Why it last ended, if it has.
        error: Set if it will not be started again, since it refuses its job.
    """

    def __init__(self, job: Job, ssh: Ssh, watcher: Watcher) -> None:
        self.job, self._line, self._watcher = job, ssh.host_line(job.computer, job.name), watcher
        self.status: Status | None = None
        self.measured: deque[Measured] = deque()
        self.has_run = False
        self.cause: str | None = None
        self.error: Exception | None = None
        self._clock, self._ending = AwakeClock(), threading.Event()
        self._said, self._heard_at = "", 0.0
        self._remarked: deque[str] = deque(maxlen=_KEPT_REMARKS)
        self._thread = threading.Thread(target=self._keep_running, daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._ending.set()

    def join(self) -> None:
        self._thread.join()

    def _keep_running(self) -> None:
        pause = 0.0
        try:
            while True:
                started = self._clock.now()
                code, cause = self._run()
                if self._ending.is_set():
                    return
                self.status, self.cause = None, cause
                if code == _BAD_INPUT and not self.has_run and not pause:
                    raise InputError(f"{self.job.name}: {cause}")
                self._watcher.ended(self.job.name, cause)
                if self._clock.now() - started > _LONGEST_PAUSE_SECONDS or code <= 0:
                    pause = 0
                if self._ending.wait(pause):
                    return
                pause = min(max(2 * pause, 1), _LONGEST_PAUSE_SECONDS)
        except Exception as error:
            self.error = error

    def _run(self) -> tuple[int, str]:
        """Returns its exit status, and why it ended."""
        job, pipe = self.job.handed_over(), subprocess.PIPE
        # In a session of its own, since the hosts must end in order after a Ctrl-C.
        with subprocess.Popen(
            self._line, 0, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        ) as process:
            try:
                hung = self._attend(process, job)
            finally:
                process.kill()
        code = process.returncode
        cause = hung or (self._said if code > 0 else "")
        if not cause and code < 0:
            cause = f"was killed by {signal.Signals(-code).name}"
        elif not cause:
            cause = "was killed, or its ssh failed" if code == 255 else f"exited with {code}"
        return code, cause + (f" (on {self.job.computer})" if self.job.computer else "")

    def _attend(self, process: "subprocess.Popen[bytes]", unsent: bytes) -> str | None:
        """Until it has ended, or hangs; that is then returned as a cause."""
        assert process.stdin and process.stdout and process.stderr
        os.set_blocking(process.stdin.fileno(), False)
        statuses, remarks = _Lines(process.stdout), _Lines(process.stderr)
        self._said, self._heard_at = "", self._clock.now()
        beat_at, deadline = 0.0, None
        while True:
            has_ended, now = process.poll() is not None, self._clock.now()
            pipes = [each for each in (statuses, remarks) if each.is_open]
            ready = select.select(pipes, [], [], 0 if has_ended else BEAT_SECONDS / 2)[0]
            for pipe in ready:
                for line in pipe.read():
                    (self._take_status if pipe is statuses else self._take_remark)(line)
            if has_ended and not ready:
                return None
            runs = self.status and not isinstance(self.status, Waiting)
            patience = PATIENCE_SECONDS if runs else STARTING_SECONDS
            if now > (deadline or self._heard_at + patience):
                return f"gave no status for {patience} s"
            if self._ending.is_set():
                deadline = deadline or now + PATIENCE_SECONDS
                process.stdin.close()
            elif now >= beat_at:
                beat_at = now + BEAT_SECONDS
                unsent = unsent or heartbeat(self._watcher.wants_calibration)
                with suppress(BrokenPipeError):
                    unsent = unsent[process.stdin.write(unsent) or 0 :]

    def _take_status(self, line: bytes) -> None:
        status, measured = decode(line) or (None, None)
        self.measured += [measured] if measured else []
        if not status:
            return
        if self.cause and self.status is None:
            self._watcher.restarted(self.job.name)
        self.status, self.has_run, self._heard_at = status, True, self._clock.now()
        self._said = ""
        if not (self._ending.is_set() or isinstance(status, AirStatus)):
            self._watcher.take(self.job.name, status)

    def _take_remark(self, line: bytes) -> None:
        text = printable(line)
        is_error = text.startswith("tddcal: ") and not text.startswith("tddcal: warning: ")
        if text := text.removeprefix("tddcal: "):
            # One that keeps failing says the same each time.
            if not is_error and text not in self._remarked:
                _log.warning("%s: %s", self.job.name, text)
                self._remarked.append(text)
            self._said = text
