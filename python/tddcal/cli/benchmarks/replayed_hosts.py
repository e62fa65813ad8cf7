# SPDX-License-Identifier: GPL-3.0-or-later
"""One command at a time, on a clock that never waits, with a recording for all of its peers."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import zmq

from ..._native import decode_fields
from ...blocks.plan_messages import plan_to_text
from ...plan import Plan
from ...running.hosts.agreement import Agreement
from ...running.hosts.control import Heartbeat, NewPlan, encode
from ...running.load import ProcessorTimes, Thread
from ...running.radio.virtual import VirtualAir
from ...scenario import Scenario
from .bare_thread import HOST_PRIORITY, PEER_PRIORITY, BareThread, priority
from .host_process import Host
from .recorded_network import RECORDED_AP, Recording, Timed

SETTLING_SLOTS = 160  # to lock, and to find the MCS
# Reading the load holds the peers up. Lateness counts from when a host's status has that behind it.
_FIRST_JUDGED = SETTLING_SLOTS + 45
_SPARE_SLOTS = 10  # at the end
_DEADLINE = 1 / 8  # of a period, by which an AP must have its grid before the period starts
_ESTIMATES_COME, _GRID_COMES = -0.9, -0.7  # periods, from the start of the one that they are for
_PEAK = 0.25  # of a recording, against full scale, so that the gain control has nothing to change
_PATIENCE_MS = 60_000
_FAULTS = ("late_bursts", "underflows", "overflows", "late_grids")


class Figures(NamedTuple):
    cores: dict[Thread, float]
    bare_late_percent: float  # of a thread that only wakes when the host's work begins
    # Of the periods; all, if it has found no lock or no link.
    late_percent: float = 100
    skipped_percent: float = 100  # whose work was left undone
    fronthaul_mbps: float = 0  # to one AP
    virtual_cores: float = 0  # of the `cores`, for the virtual USRP's driver


def _seconds(s: Scenario, slots: float) -> float:
    return slots * s.slot_seconds


def _in_time(messages: Iterable[Timed], s: Scenario, speed: float, start: float) -> Iterator[Timed]:
    """Gives each when it is due. `start` is the time of slot 0."""
    for slots, batch in groupby(messages, lambda each: each.slots):
        time.sleep(max(start + _seconds(s, slots) / speed - time.monotonic(), 0))
        yield from batch


def _socket(stack: ExitStack, kind: int) -> Any:
    socket = zmq.Context.instance().socket(kind)
    stack.callback(socket.close, 1000)
    socket.rcvtimeo = _PATIENCE_MS
    return socket


def _waiting(socket: Any) -> Iterator[list[Any]]:
    while socket.get(zmq.EVENTS) & zmq.POLLIN:
        yield socket.recv_multipart(copy=False)


class _Player:
    """Runs a host, and a bare thread beside it. At true speed, all have real-time priority."""

    def __init__(self, stack: ExitStack, s: Scenario, speed: float) -> None:
        self._stack, self._s, self._speed = stack, s, speed
        stack.enter_context(priority(PEER_PRIORITY if speed == 1 else None))

    def start(self, command: str, *arguments: object) -> Host:
        with priority(HOST_PRIORITY if self._speed == 1 else None):
            self._bare = BareThread(self._stack)
            self._host = Host(self._stack, command, self._s, *arguments)
        return self._host

    def play(
        self, messages: list[Timed], send: Callable[[Timed], None], begins: float, ends: float
    ) -> Figures:
        """Once the host has settled. Its work on a slot `begins` and `ends` so many from that."""
        s, end, start = self._s, self._s.slots - _SPARE_SLOTS, time.monotonic()
        period_s = _seconds(s, 1) / self._speed
        first = start + (_FIRST_JUDGED + begins) * period_s
        self._bare.wake(first, period_s, (ends - begins) * period_s, end - _FIRST_JUDGED)
        marks: list[ProcessorTimes] = []
        for each in _in_time(messages, s, self._speed, start):
            if len(marks) < 2 and each.slots >= (end if marks else SETTLING_SLOTS):
                marks.append(ProcessorTimes.of(self._host.process.pid))
            send(each)
        cores = marks[1].cores_since(marks[0], _seconds(s, end - SETTLING_SLOTS))
        return Figures(cores, self._bare.late_percent())


def replay_to_tracker(recording: Recording, speed: float) -> Figures:
    s = recording.scenario
    request = encode(Heartbeat(Agreement(Plan(s)).digest, settings="{}", host="the benchmark"))
    judged = range(_FIRST_JUDGED, s.slots - _SPARE_SLOTS)
    # Of the slots before those too, or reading their grids all at once would hold the peers up.
    deadlines = [
        Timed(slot - _DEADLINE, ap, []) for slot in range(1, judged.stop) for ap in range(s.aps)
    ]
    served: list[set[object]] = [set() for _ in range(s.aps)]
    late, sizes = set(), []
    with ExitStack() as stack:
        player = _Player(stack, s, speed)
        tracker = player.start("tracker", "--bind", "tcp://127.0.0.1:0")
        aps, address = (
            [_socket(stack, zmq.DEALER) for _ in range(s.aps)],
            tracker.status()["address"],
        )
        for ap in aps:
            ap.connect(address)
            ap.send(request)
            ap.recv()

        def send(each: Timed) -> None:
            if each.parts:
                aps[each.ap].send_multipart(each.parts, copy=False)
                return
            for parts in _waiting(aps[each.ap]):
                if len(parts) > 1:
                    served[each.ap].add(decode_fields(parts[-2].bytes)["slot"])
                    sizes.append(sum(map(len, parts[-2:])))
            if (slot := round(each.slots)) in judged and slot not in served[each.ap]:
                late.add(slot)

        messages = sorted(recording.reports + deadlines)
        figures = player.play(messages, send, _ESTIMATES_COME, -_DEADLINE)
        status = tracker.newest()  # a later one would find the APs silent
    if not (sizes and all(ue["uplink"]["sinr_db"] for ue in status["ues"])):
        return figures
    skipped = [slot for slot in judged if not all(slot in each for each in served)]
    return figures._replace(
        late_percent=100 * len(late) / len(judged),
        skipped_percent=100 * len(skipped) / len(judged),
        fronthaul_mbps=8e-6 * max(sizes) / _seconds(s, 1),
    )


def replay_to_radio(recording: Recording, speed: float, is_ue: bool) -> Figures:
    """To an AP or a UE, through gr-uhd."""
    s = recording.scenario
    plan = NewPlan("recorded", plan_to_text(Plan(s).schedule, 0))
    messages = sorted(recording.corrections if is_ue else recording.downlink())
    samples = recording.at_ue if is_ue else recording.at_ap
    samples = samples * (_PEAK / np.abs(samples).max())
    # A UE's burst is due a lead after it is released.
    work = (-s.lead_time_s / _seconds(s, 1), 0.0) if is_ue else (_GRID_COMES, -_DEADLINE)
    with ExitStack() as stack:
        player = _Player(stack, s, speed)
        air = stack.enter_context(
            closing(VirtualAir(s.replace(world="ideal"), speed, elastic=False, held=True))
        )
        tracker = _socket(stack, zmq.ROUTER)
        tracker.bind("tcp://127.0.0.1:0")
        peers = ("--air", air.port(), "--connect", tracker.last_endpoint.decode())
        host = player.start("ap", *peers, "--index", "ue0" if is_ue else RECORDED_AP)
        identity = tracker.recv_multipart()[0]
        tracker.send_multipart([identity, encode(plan)])
        host.status()
        first: dict[str, Any] = {}

        def send(each: Timed) -> None:
            tracker.send_multipart([identity, *each.parts], copy=False)
            for _ in _waiting(tracker):
                pass
            if not first and each.slots >= _FIRST_JUDGED:
                first.update(host.newest())

        air._replay(samples)
        air.run_until(air.seconds() + _seconds(s, s.slots - _SPARE_SLOTS), 0)
        figures = player.play(messages, send, *work)
        last = host.newest()
    if not (last["locked"] and (not is_ue or last["downlink"]["sinr_db"])):
        return figures
    added = {name: last.get(name, 0) - first.get(name, 0) for name in (*_FAULTS, "slots")}
    late = min(100 * sum(added[name] for name in _FAULTS) / added["slots"], 100)
    skipped = 100 if added["overflows"] else 100 * added["late_grids"] / added["slots"]
    virtual = last["load"]["virtual_cores"] if last["load"] else 0
    return figures._replace(late_percent=late, skipped_percent=skipped, virtual_cores=virtual)
