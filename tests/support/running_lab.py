# SPDX-License-Identifier: GPL-3.0-or-later
"""`tddcal up` in a process, and datagrams through its cell."""

import json
import os
import signal
import socket
import subprocess
import threading
from collections import deque
from contextlib import suppress

from computers import host_process, kill_all, marked
from helpers import free_udp_ports, wait_until


class Up:
    """Has its newest `statuses`, all `events`, and as `text` what it has written for people."""

    def __init__(self, stack, folder, *arguments, **environment):
        self.folder, self._log = folder, folder / "up.log"
        line = ["tddcal", "up", *map(str, arguments), "--json", "--interval=0", "--web=0"]
        self.process = subprocess.Popen(
            line,
            stdout=subprocess.PIPE,
            stderr=stack.enter_context(self._log.open("w")),
            env=marked(folder) | environment,
            cwd=folder,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as at a terminal
        )
        stack.enter_context(self.process)
        self.statuses, self.events = deque(maxlen=5000), []
        reader = threading.Thread(target=self._read)
        reader.start()
        stack.callback(reader.join)
        stack.callback(kill_all, folder)

    def _read(self):
        for line in self.process.stdout:
            status = json.loads(line)
            self.statuses.append(status)
            self.events += status["events"]

    @property
    def text(self):
        return self._log.read_text()

    def wait_until(self, condition, timeout=240):
        def holds():
            assert self.process.poll() is None, self.text
            return self.statuses and condition()

        try:
            return wait_until(holds, timeout)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.text[-4000:]}") from None

    def is_whole(self):
        status = self.statuses[-1]
        return all(ap["locked"] for ap in status["aps"]) and all(
            ue["connected"] for ue in status["ues"]
        )

    def restarts(self, name):
        """The cause of each."""
        return [x["cause"] for x in self.events if (x["kind"], x["subject"]) == ("restarted", name)]

    def process_of(self, name):
        return host_process(self.folder, name.lower().replace(" ", ""))

    def signal(self, name, number):
        os.kill(self.process_of(name), number)


class Datagrams:
    """Both ways for the one UE of a lab that is given `options`."""

    def __init__(self, stack):
        first = free_udp_ports(4)
        flags = ("--udp-in", "--ue-udp-out", "--ue-udp-in", "--udp-out")
        self.options = [f"{flag}={first + offset}" for offset, flag in enumerate(flags)]
        self._ways, self._round, self._came, self._sent_at = [], 0, set(), None
        for port in (first, first + 2):
            end = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            end.bind(("127.0.0.1", port + 1))
            end.setblocking(False)
            self._ways.append((end, port))

    def forget(self):
        """From now on, only new ones count."""
        self._round, self._came = self._round + 1, set()

    def have_crossed(self, air):
        """Sends one each way for each 20 ms of the air's time."""
        payload, tick = b"round %d" % self._round, int(air.seconds() / 0.02)
        for end, port in self._ways:
            if tick != self._sent_at:
                end.sendto(payload, ("127.0.0.1", port))
            with suppress(BlockingIOError):
                while True:
                    self._came |= {port} if end.recv(100) == payload else set()
        self._sent_at = tick
        return len(self._came) == 2
