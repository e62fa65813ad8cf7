# SPDX-License-Identifier: GPL-3.0-or-later
"""A `tddcal` command in a process of its own."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...errors import RunError
from ...files.key_folder import enrol_new_ues
from ...scenario import Scenario

_MAIN = "import sys; from gnuradio.tddcal.cli import main; sys.exit(main(sys.argv[1:]))"
_PATIENCE_SECONDS = 120  # for a host's next status


@functools.cache
def _config_home() -> tempfile.TemporaryDirectory[str]:
    """For all hosts' keys, so that the user's are left alone."""
    return tempfile.TemporaryDirectory(prefix="tddcal-bench-")


class Host:
    """It runs `nr` in a scenario's size and modulation, with full queues."""

    def __init__(self, stack: ExitStack, command: str, s: Scenario, *arguments: object) -> None:
        size = ("--aps", s.aps, "--ues", s.ues, "--bandwidth-mhz", s.bandwidth_mhz)
        flags = (
            *size,
            "--traffic",
            "packets",
            "--set",
            f"modulation={s.modulation}",
            "--json",
            "--interval=0",
        )
        line = [sys.executable, "-c", _MAIN, command, "nr", *map(str, (*flags, *arguments))]
        enrol_new_ues(Path(home := _config_home().name, "tddcal"), s.ues)
        environment = os.environ | {"XDG_CONFIG_HOME": home}
        self.process = stack.enter_context(
            subprocess.Popen(line, stdout=subprocess.PIPE, env=environment)
        )
        self._newest, self._count, self._printed = b"", 0, threading.Condition()
        self._has_ended = False
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        stack.callback(self._reader.join)
        stack.callback(self.process.kill)

    def _read(self) -> None:
        for line in self.process.stdout or ():
            if b"waiting_for" not in line:
                with self._printed:
                    self._newest, self._count = line, self._count + 1
                    self._printed.notify()
        with self._printed:
            self._has_ended = True
            self._printed.notify()

    def newest(self) -> Any:
        return json.loads(self._newest)

    def status(self) -> Any:
        """One that was made after this call."""
        with self._printed:
            wanted = self._count + 2
            self._printed.wait_for(
                lambda: self._count >= wanted or self._has_ended, _PATIENCE_SECONDS
            )
            if self._count < wanted:
                raise RunError("a host of the benchmark has stopped")
            return self.newest()
