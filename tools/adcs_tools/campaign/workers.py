"""Calling one function for many seeds, on this machine's cores or on a Dask cluster.

Both yield (seed, result) as each call ends. Where a call took its process down, the result is a `WorkerLost`.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from adcs_sim.errors import InputError

Results = Generator[tuple[int, Any], None, None]


class WorkerLost(str):
    """What is known of how it ended."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_cores(function: Callable[[int], Any], seeds: list[int], jobs: int) -> Results:
    """A pipe to each worker, rather than a pool: one death breaks a whole pool, and does not tell which call it was."""
    context = multiprocessing.get_context("spawn")
    waiting = seeds[::-1]
    processes: dict[Any, Any] = {}
    busy: dict[Any, int] = {}

    def assign(pipe: Any, *messages: Any) -> None:
        busy[pipe] = waiting.pop()
        with suppress(OSError):  # A worker that is already dead shows as such when its answer is read.
            for message in (*messages, busy[pipe]):
                pipe.send(message)

    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe, far_end = context.Pipe()
                process = context.Process(target=_serve, args=(far_end,), daemon=True)
                process.start()
                processes[pipe] = process
                far_end.close()
                assign(pipe, function)
            for pipe in wait(busy):  # type: ignore[assignment]
                seed = busy.pop(pipe)
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    processes[pipe].join()
                    result = WorkerLost(f"its process ended with status {processes.pop(pipe).exitcode}")
                else:
                    if waiting:
                        assign(pipe)
                yield seed, result
    finally:
        for process in processes.values():
            process.kill()
            process.join()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    with suppress(EOFError, OSError):  # The parent has gone.
        function = pipe.recv()
        while True:
            pipe.send(function(pipe.recv()))


def on_cluster(function: Callable[[int], Any], seeds: list[int], address: str) -> Results:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install micropython-adcs[cluster] here and on its workers") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: expected a Dask scheduler, as tcp://HOST:8786; {error}") from None
    with client:
        seed_of = dict(zip(client.map(function, seeds, key="adcs-run", pure=False), seeds, strict=True))
        for future in distributed.as_completed(seed_of, loop=client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = WorkerLost("it took down each worker that tried it")
            except Exception as error:
                raise InputError(f"--scheduler {address}: the cluster failed: {error!r}") from None
            yield seed_of[future], result
