# SPDX-License-Identifier: GPL-3.0-or-later
"""`tddcal` processes on a virtual air whose clock the test moves."""

import json
import subprocess
import threading
from contextlib import closing

from helpers import command, wait_until

from gnuradio import tddcal


class Host:
    """A `tddcal` process, and what it has printed: `statuses` as JSON, and all else as `text`."""

    def __init__(self, stack, *arguments, text=False):
        line, pipe = (
            [*map(str, ["tddcal", *arguments]), *["--json", "--interval=0"] * (not text)],
            subprocess.PIPE,
        )
        self.process = stack.enter_context(subprocess.Popen(line, stdout=pipe, stderr=pipe))
        self.statuses, self.text = [], ""
        self._readers = [threading.Thread(target=each) for each in (self._read, self._read_text)]
        for reader in self._readers:
            reader.start()
            stack.callback(reader.join)
        stack.callback(self.process.kill)

    def _read(self):
        for line in self.process.stdout:
            self.statuses.append(json.loads(line))

    def _read_text(self):
        for line in self.process.stderr:
            self.text += line.decode(errors="replace")

    def error(self):
        """Waits until it has failed, and gives its last line."""
        assert self.process.wait(120) == 1, self.text
        for reader in self._readers:
            reader.join()
        return self.text.splitlines()[-1]

    @property
    def status(self):
        return self.statuses[-1]

    def wait_for_statuses(self, count):
        """Until it has printed this many in all, and runs."""

        def has_them():
            assert self.process.poll() is None, f"it has ended: {self.process.args}\n{self.text}"
            return len(self.statuses) >= count and "waiting_for" not in self.status

        wait_until(has_them)


class Lab:
    """A scenario's hosts. The air stands still except in `run`, so starting one takes no time."""

    def __init__(self, stack, folder, scenario):
        self._stack, self._folder, self._hosts = stack, folder, []
        self._address = "tcp://127.0.0.1:0"
        command("keys", folder)
        tddcal.save_scenario(scenario, folder / "lab.yaml")
        self.air = stack.enter_context(closing(tddcal.VirtualAir(scenario, held=True)))

    def _start(self, name, *arguments, text=False, listed=True):
        """Only hosts that are `listed`, and print no `text`, are looked at."""
        keys = () if name == "ue" else ("--keys", self._folder / f"{name}.keys")
        common = ("--air", self.air.port(), *keys)
        host = Host(self._stack, name, self._folder / "lab.yaml", *common, *arguments, text=text)
        self._hosts += [host] * (listed and not text)
        return host

    def tracker(self, *arguments, text=False):
        """Each has the first one's address."""
        host = self._start("tracker", "--bind", self._address, *arguments, text=text)
        if not text:
            host.wait_for_statuses(1)
            self._address = host.status["address"]
        return host

    def radio(self, index, *arguments, **options):
        return self._start(
            "ap", "--index", index, "--connect", self._address, *arguments, **options
        )

    def ue(self, index, *arguments):
        return self._start("ue", "--index", index, *arguments)

    def kill(self, host):
        self._hosts = [each for each in self._hosts if each is not host]
        host.process.kill()
        host.process.wait()

    def look(self):
        """Afterwards every host runs, and its status is of the air's present."""
        counts = [len(host.statuses) for host in self._hosts]
        for host, count in zip(self._hosts, counts, strict=True):
            host.wait_for_statuses(count + 2)  # the next may have been made already

    def run(self, seconds):
        self.air.run_until(self.air.seconds() + seconds)

    def run_until(self, condition, within, step=0.1):
        """Looks at the hosts after each step, all in seconds of the air's time."""
        self.look()
        for _ in range(round(within / step)):
            self.run(step)
            self.look()
            if condition():
                return
        raise AssertionError(f"not within {within} s: {[host.status for host in self._hosts]}")
