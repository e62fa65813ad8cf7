# SPDX-License-Identifier: GPL-3.0-or-later
"""`tddcal` processes on a virtual air whose clock the test moves."""

import json
import subprocess
import threading
from contextlib import closing

from helpers import command, wait_until

from gnuradio import tddcal


class Host:
    """A `tddcal` process, and the statuses that it has printed."""

    def __init__(self, stack, *arguments):
        line = [*map(str, ["tddcal", *arguments, "--json"])]
        self.process = stack.enter_context(subprocess.Popen(line, stdout=subprocess.PIPE))
        self.statuses = []
        reader = threading.Thread(
            target=lambda: [self.statuses.append(json.loads(line)) for line in self.process.stdout]
        )
        reader.start()
        stack.callback(reader.join)
        stack.callback(self.process.kill)

    @property
    def status(self):
        return self.statuses[-1]

    def wait_for_statuses(self, count):
        """Until it has printed this many in all, and runs."""

        def has_them():
            assert self.process.poll() is None, f"it has ended: {self.process.args}"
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

    def _start(self, name, *arguments):
        keys = () if name == "ue" else ("--keys", self._folder / f"{name}.keys")
        common = ("--air", self.air.port(), *keys)
        self._hosts.append(Host(self._stack, name, self._folder / "lab.yaml", *common, *arguments))
        return self._hosts[-1]

    def tracker(self, *arguments):
        """Each has the first one's address."""
        host = self._start("tracker", "--bind", self._address, *arguments)
        host.wait_for_statuses(1)
        self._address = host.status["address"]
        return host

    def radio(self, index, *arguments):
        return self._start("ap", "--index", index, "--connect", self._address, *arguments)

    def ue(self, index, *arguments):
        return self._start("ue", "--index", index, *arguments)

    def kill(self, host):
        self._hosts.remove(host)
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
