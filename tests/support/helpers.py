# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests share."""

import contextlib
import gc
import json
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native

ROOT = Path(__file__).resolve().parents[2]
SMALL = {"antennas": 4, "ues": 2, "link_snr_db": 25, "ue_snr_db": 15}


def make_plan(preset="paper", **fields):
    return tddcal.Plan(tddcal.load_scenario(preset, **fields))


def wrap(angles):
    return np.angle(np.exp(1j * np.asarray(angles)))


def rms_deg(angles):
    return np.degrees(np.sqrt(np.mean(wrap(angles) ** 2)))


def noise(*shape, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return ((parts[0] + 1j * parts[1]) / np.sqrt(2)).astype(np.complex64)


def wait_until(condition, timeout=120):
    """Returns the condition's value once it is true."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true in time"
        time.sleep(0.01)
    return value


def qo100_record():
    path = ROOT.parent / "shared/data/qo100_drift.csv"
    if not path.exists():
        pytest.skip("the QO-100 phase record is not here")
    return path


def source_of(items, tags=()):
    items = np.asarray(items, np.complex64)
    return blocks.vector_source_c(items.ravel().tolist(), False, items[0].size, tags)


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), value
    return made


def items_of(sink, width):
    return np.reshape(np.array(sink.data(), np.complex64), (-1, width))


def tags_of(sink, key):
    return [
        (each.offset, pmt.to_python(each.value)) for each in sink.tags() if str(each.key) == key
    ]


def run_through(block, items, chunk=None, tags=()):
    """Returns the block's output, (items, width), and the sink that holds its tags."""
    width = block.output_signature().sizeof_stream_item(0) // gr.sizeof_gr_complex
    top, sink = gr.top_block(), blocks.vector_sink_c(width)
    if chunk:
        block.set_max_noutput_items(chunk)
    top.connect(source_of(items, tags), block, sink)
    top.run()
    return items_of(sink, width), sink


def messages_from(plan, block, port, items, chunk=None):
    top, mailbox = gr.top_block(), _native.mailbox(plan)
    if chunk:
        block.set_max_noutput_items(chunk)
    top.connect(source_of(items), block)
    top.msg_connect(block, port, mailbox, "in")
    top.run()
    return [pmt.to_python(message) for message in mailbox.take()]


def post(block, port, message):
    block._post(pmt.intern(port), message)


def kinds(plan, ap, slots):
    """The kind of period at every sample."""
    return np.concatenate(
        [
            [period.kind] * period.length
            for slot in range(slots)
            for period in plan.periods(ap, slot)
        ]
    )


def command(*arguments, cwd=None, status=0, **options):
    done = subprocess.run(
        ["tddcal", *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        check=False,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


def command_json(*arguments, cwd=None):
    return json.loads(command(*arguments, "--json", cwd=cwd).stdout)


def free_udp_ports(count):
    """The first of some ports in a row, on loopback."""
    while True:
        with contextlib.ExitStack() as stack, contextlib.suppress(OSError, OverflowError):
            sockets = [
                stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)
            ]
            sockets[0].bind(("127.0.0.1", 0))
            first = sockets[0].getsockname()[1]
            for offset, each in enumerate(sockets[1:], 1):
                each.bind(("127.0.0.1", first + offset))
            return first


def peak_mib(*arguments, command="tddcal"):
    """By way of a small process, since a child's peak starts at its parent's."""
    program = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", program, command, *map(str, arguments)]
    return int(subprocess.check_output(line)) / 1024


def reachable(root):
    """All values that attributes and items lead to, short of code, classes and modules."""
    found, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if id(each) not in found and not isinstance(each, type | ModuleType | FunctionType):
            found[id(each)] = each
            waiting += gc.get_referents(each)
    return list(found.values())
