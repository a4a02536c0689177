"""Runs jobs on this machine's cores or on a Dask cluster, and yields each outcome as it comes."""

import multiprocessing
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from railtwin.errors import InputError, JobError
from railtwin_twin.live.children import stop_with_parent
from railtwin_twin.study.one_day import Figures, Job, run_day

Outcome = tuple[Job, Figures | str]
"""With the figures, or why there are none."""

_LOOK_S = 0.2
_CONNECT_S = 10


def attempt(job: Job) -> Figures | str:
    try:
        return run_day(job)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _work(line: Connection) -> None:
    stop_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while True:
        line.send(attempt(line.recv()))


def on_local_cores(jobs: list[Job], count: int, stopped: Callable[[], bool]) -> Iterator[Outcome]:
    """A process that dies costs its own job alone. The standard pools would fail every job, or hang."""
    context, waiting = multiprocessing.get_context("spawn"), deque(jobs)
    processes: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, Job] = {}
    try:
        while (waiting or busy) and not stopped():
            if waiting and len(busy) < count:
                if (line := next((line for line in processes if line not in busy), None)) is None:
                    line, far_end = context.Pipe()
                    processes[line] = context.Process(target=_work, args=(far_end,), daemon=True)
                    processes[line].start()
                    far_end.close()
                busy[line] = waiting.popleft()
                with suppress(OSError):  # if it has died, reading says so
                    line.send(busy[line])
                continue
            ready = wait(list(busy), _LOOK_S)
            for line in [line for line in busy if line in ready]:
                try:
                    outcome = line.recv()
                except (EOFError, OSError):
                    (process := processes.pop(line)).join()
                    outcome = f"its process ended with status {process.exitcode}"
                yield busy.pop(line), outcome
    finally:
        for process in processes.values():
            process.kill()
            process.join()


def on_a_cluster(jobs: list[Job], address: str, stopped: Callable[[], bool]) -> Iterator[Outcome]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install railtwin with its extra, as in pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise JobError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        pending = {client.submit(attempt, job, pure=False): job for job in jobs}
        while pending and not stopped():
            if client.status != "running":
                raise JobError(f"lost the Dask scheduler at {address}")
            time.sleep(_LOOK_S)
            for future in [future for future in pending if future.done()]:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = f"{type(error).__name__}: {error}"
                yield pending.pop(future), outcome
