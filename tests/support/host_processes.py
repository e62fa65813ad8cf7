# SPDX-License-Identifier: GPL-3.0-or-later
"""`tddcal` processes that a test starts and watches."""

import json
import subprocess
import threading

from helpers import wait_until


class Host:
    """A `tddcal` process, and the statuses that it has printed."""

    def __init__(self, stack, *arguments, network=("--aps", 3), niceness=0):
        line = ["nice", "-n", niceness, "tddcal", *arguments, *network, "--json"]
        self.process = stack.enter_context(
            subprocess.Popen([*map(str, line)], stdout=subprocess.PIPE)
        )
        self.statuses = []
        reader = threading.Thread(
            target=lambda: [self.statuses.append(json.loads(line)) for line in self.process.stdout]
        )
        reader.start()
        stack.callback(reader.join)
        stack.callback(self.process.kill)

    def until(self, condition):
        """The first status from now on that meets the condition."""
        seen = len(self.statuses)
        return wait_until(lambda: next(filter(condition, self.statuses[seen:]), None))


def locked(status):
    return status.get("locked") is True
