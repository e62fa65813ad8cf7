# SPDX-License-Identifier: GPL-3.0-or-later
"""What the virtual air's clock waits for, and what it does not."""

import math
import select
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
from helpers import wait_until

from gnuradio import tddcal
from gnuradio.tddcal.running.radio.virtual import join_air

pytestmark = pytest.mark.virtual

GUEST = """
import sys, time
from gnuradio.tddcal.running.radio.virtual import join_air
joined = join_air(int(sys.argv[1]))
joined.__enter__()
print(flush=True)
for line in sys.stdin:
    print(flush=True)
    end = time.process_time() + float(line)
    while time.process_time() < end:
        pass
    print(flush=True)
"""


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


def standing_air(stack, **settings):
    air = tddcal.VirtualAir(tddcal.load_scenario("radio"), speed=100, held=True, **settings)
    assert stack.enter_context(closing(air)).run_until(0.1)
    return air


def guest_of(stack, air):
    """A process that computes for as many seconds as each line of its input says."""
    line, pipe = [sys.executable, "-c", GUEST, str(air.port())], subprocess.PIPE
    guest = stack.enter_context(subprocess.Popen(line, stdin=pipe, stdout=pipe, bufsize=0))
    stack.callback(guest.kill)
    guest.stdout.readline()
    return guest


def compute(guest, seconds):
    guest.stdin.write(f"{seconds}\n".encode())
    guest.stdout.readline()


@pytest.mark.parametrize("elastic", [True, False])
def test_a_held_air_stands_at_zero_while_another_runs(stack, elastic):
    scenario = tddcal.load_scenario("radio")
    held, free = (
        stack.enter_context(closing(tddcal.VirtualAir(scenario, 100, elastic, held=is_held)))
        for is_held in (True, False)
    )
    wait_until(lambda: free.seconds() > 0.1)
    assert held.seconds() == 0
    assert held.run_until(0.1)
    assert held.seconds() == 0.1


def test_the_clock_stands_where_it_is_told_to(stack):
    air = standing_air(stack)
    assert air.run_until(0.25)
    assert air.run_until(0.2)
    assert air.seconds() == 0.25
    assert not air.run_until(math.inf, 0)
    with pytest.raises(tddcal.InputError, match="must be numbers"):
        air.run_until(math.nan)
    air.close()
    with pytest.raises(tddcal.RunError, match="closed"):
        air.run_until(1e9)
    with pytest.raises(tddcal.InputError, match="no port 0"), join_air(0):
        pass
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with (
            pytest.raises(tddcal.RunError, match="no virtual air"),
            join_air(unused.getsockname()[1]),
        ):
            pass


@pytest.mark.parametrize("ending", [signal.SIGCONT, signal.SIGKILL])
def test_a_stopped_host_costs_no_time_and_a_killed_one_is_not_waited_for(stack, ending):
    air = standing_air(stack)
    guest = guest_of(stack, air)
    guest.send_signal(signal.SIGSTOP)
    assert not air.run_until(0.2, 2.5)  # beyond its patience with a host that sleeps
    assert air.seconds() == 0.1
    guest.send_signal(ending)
    assert air.run_until(0.2)


def test_a_strict_air_waits_for_nobody(stack):
    air = standing_air(stack, elastic=False)
    guest_of(stack, air).send_signal(signal.SIGSTOP)
    while air.seconds() < 0.2:
        air.run_until(0.2, 0.01)


def test_the_clock_waits_while_a_host_computes(stack):
    air = standing_air(stack)
    guest = guest_of(stack, air)
    compute(guest, 0.3)
    air.run_until(0.2, 0)
    while not select.select([guest.stdout], [], [], 0.01)[0]:
        seconds = air.seconds()
        assert seconds == 0.1 or select.select([guest.stdout], [], [], 0)[0]
    assert air.run_until(0.2)


def test_a_host_that_never_rests_does_not_stop_the_clock_for_good(stack):
    air = standing_air(stack)
    compute(guest_of(stack, air), math.inf)
    assert air.run_until(0.2)
