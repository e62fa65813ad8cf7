# SPDX-License-Identifier: GPL-3.0-or-later
"""One command at a time, on a clock that never waits, with a recording for all of its peers."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import groupby
from typing import Any, NamedTuple

import zmq

from ..._native import decode_fields
from ...blocks.plan_messages import plan_to_text
from ...plan import Plan
from ...running.hosts.agreement import Agreement
from ...running.hosts.control import Heartbeat, NewPlan, encode
from ...running.load import ProcessorTimes, Thread
from ...running.radio.virtual import VirtualAir
from ...scenario import Scenario
from .host_process import Host
from .recorded_network import RECORDED_AP, Recording, Timed

SETTLING_SLOTS = 160  # to lock, and to find the MCS
_SPARE_SLOTS = 10  # at the end
_DEADLINE = 1 / 8  # of a period, by which an AP must have its grid before the period starts
_PATIENCE_MS = 60_000
_FAULTS = ("late_bursts", "underflows", "overflows", "late_grids")


class Figures(NamedTuple):
    cores: dict[Thread, float]
    # Of the periods; all, if it has found no lock or no link.
    late_percent: float = 100
    skipped_percent: float = 100  # whose work was left undone
    fronthaul_mbps: float = 0  # to one AP


def _seconds(s: Scenario, slots: float) -> float:
    return slots * s.slot_samples / s.sample_rate


def _in_time(messages: Iterable[Timed], s: Scenario, speed: float) -> Iterator[Timed]:
    """Gives each when it is due. Slot 0 starts now."""
    start = time.monotonic()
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


def _play(
    host: Host, messages: list[Timed], s: Scenario, speed: float, send: Callable[[Timed], None]
) -> dict[Thread, float]:
    """Returns the host's load once it has settled."""
    end = s.slots - _SPARE_SLOTS
    marks: list[ProcessorTimes] = []
    for each in _in_time(messages, s, speed):
        if len(marks) < 2 and each.slots >= (end if marks else SETTLING_SLOTS):
            marks.append(ProcessorTimes.of(host.process.pid))
        send(each)
    return marks[1].cores_since(marks[0], _seconds(s, end - SETTLING_SLOTS))


def replay_to_tracker(recording: Recording, speed: float) -> Figures:
    s = recording.scenario
    request = encode(Heartbeat(Agreement(Plan(s)).digest, settings="{}", host="the benchmark"))
    judged = range(SETTLING_SLOTS, s.slots - _SPARE_SLOTS)
    deadlines = [Timed(slot - _DEADLINE, ap, []) for slot in judged for ap in range(s.aps)]
    served: list[set[object]] = [set() for _ in range(s.aps)]
    late, sizes = set(), []
    with ExitStack() as stack:
        tracker = Host(stack, "tracker", s, "--bind", "tcp://127.0.0.1:0")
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
                    served[each.ap].add(decode_fields(parts[1].bytes)["slot"])
                    sizes.append(sum(map(len, parts)))
            if (slot := round(each.slots)) not in served[each.ap]:
                late.add(slot)

        cores = _play(tracker, sorted(recording.reports + deadlines), s, speed, send)
        status = tracker.newest()  # a later one would find the APs silent
    if not (sizes and all(ue["uplink"]["sinr_db"] for ue in status["ues"])):
        return Figures(cores)
    skipped = [slot for slot in judged if not all(slot in each for each in served)]
    return Figures(
        cores,
        100 * len(late) / len(judged),
        100 * len(skipped) / len(judged),
        8e-6 * max(sizes) / _seconds(s, 1),
    )


def replay_to_radio(recording: Recording, speed: float, is_ue: bool) -> Figures:
    """To an AP or a UE, through gr-uhd."""
    s = recording.scenario
    plan = NewPlan("recorded", plan_to_text(Plan(s).schedule, 0))
    messages = sorted([*recording.corrections, *([] if is_ue else recording.downlink())])
    with ExitStack() as stack:
        air = stack.enter_context(
            closing(VirtualAir(s.replace(world="ideal"), speed, elastic=False, held=True))
        )
        tracker = _socket(stack, zmq.ROUTER)
        tracker.bind("tcp://127.0.0.1:0")
        peers = ("--air", air.port(), "--connect", tracker.last_endpoint.decode())
        host = Host(stack, "ap", s, *peers, "--index", "ue0" if is_ue else RECORDED_AP)
        identity = tracker.recv_multipart()[0]
        tracker.send_multipart([identity, encode(plan)])
        host.status()
        first: dict[str, Any] = {}

        def send(each: Timed) -> None:
            tracker.send_multipart([identity, *each.parts], copy=False)
            for _ in _waiting(tracker):
                pass
            if not first and each.slots >= SETTLING_SLOTS:
                first.update(host.newest())

        air._replay(recording.at_ue if is_ue else recording.at_ap)
        air.run_until(air.seconds() + _seconds(s, s.slots - _SPARE_SLOTS), 0)
        cores = _play(host, messages, s, speed, send)
        last = host.newest()
    if not (last["locked"] and (not is_ue or last["downlink"]["sinr_db"])):
        return Figures(cores)
    added = {name: last.get(name, 0) - first.get(name, 0) for name in (*_FAULTS, "slots")}
    late = min(100 * sum(added[name] for name in _FAULTS) / added["slots"], 100)
    skipped = 100 if added["overflows"] else 100 * added["late_grids"] / added["slots"]
    return Figures(cores, late, skipped)
