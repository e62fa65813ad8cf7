# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreading drops over the local cores or a Dask cluster."""

import functools
import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import NamedTuple

from threadpoolctl import ThreadpoolController

from ..errors import InputError, RunError
from .one_drop import DropResult, Point, evaluate_drop

_CONNECT_SECONDS = 10


class Task(NamedTuple):
    """Several points on one drop, which can then share its channels."""

    drop: int
    points: dict[str, Point]


Results = dict[tuple[str, int], DropResult]


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def run_task(task: Task) -> Results:
    # One BLAS thread: the cores are taken, and the sums then round alike on every machine size.
    with _thread_pools().limit(limits=1):
        return {
            (key, task.drop): evaluate_drop(point, task.drop) for key, point in task.points.items()
        }


_inherited: list[Task] = []  # in a worker


def _start_worker(tasks: Sequence[Task]) -> None:
    """The tasks come by the fork, since a user's code in them may not pickle."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _inherited[:] = tasks


def _run_inherited(index: int) -> Results:
    return run_task(_inherited[index])


def run_locally(tasks: Sequence[Task], workers: int | None) -> Iterator[Results]:
    workers = min(workers or len(os.sched_getaffinity(0)), len(tasks))
    if workers <= 1:
        yield from map(run_task, tasks)
        return
    # Forked workers need no main guard in the user's script.
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork"), _start_worker, (tasks,)
    )
    try:
        for future in as_completed([pool.submit(_run_inherited, at) for at in range(len(tasks))]):
            yield future.result()
    except BrokenProcessPool:
        raise RunError(
            "a worker was killed, perhaps for want of memory; try fewer workers"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def run_on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Results]:
    try:
        import distributed
    except ImportError:
        raise InputError("cluster: needs Dask's `distributed` package") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cluster: no Dask scheduler answers at {address} ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
            futures = [client.submit(run_task, task, pure=False) for task in tasks]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            distributed.TimeoutError,
            ImportError,
        ) as error:
            raise RunError(
                f"cluster: {type(error).__name__}: {error};"
                " it needs workers with gr-tddcal installed"
            ) from None
