"""Runs jobs on this machine's cores or on a Dask cluster, and yields each outcome as it comes."""

import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait

from railtwin.errors import InputError, JobError
from railtwin_twin.live.children import stop_with_parent
from railtwin_twin.study.one_day import Figures, Job, run_day

Outcome = tuple[Job, Figures | str]
"""With the figures, or why there are none."""

_LOOK_S = 0.2
_CONNECT_S = 10
_WORKER = "import sys; from railtwin_twin.study.workers import work; work(int(sys.argv[1]))"


def attempt(job: Job) -> Figures | str:
    try:
        return run_day(job)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def work(descriptor: int) -> None:
    stop_with_parent()
    line: Connection = Connection(descriptor)
    with suppress(EOFError, ConnectionError):  # the study has ended
        while True:
            line.send(attempt(line.recv()))


def _start(silent: bool) -> tuple[Connection, subprocess.Popen[bytes]]:
    """A fresh interpreter. One from `multiprocessing` would run the caller's script again."""
    line, far_end = Pipe()
    env = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with far_end:
        # In a session of its own it does not get the terminal's Ctrl-C, which is for the study to act on.
        return line, subprocess.Popen(
            [sys.executable, "-P", "-c", _WORKER, str(far_end.fileno())],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL if silent else None,
            pass_fds=[far_end.fileno()],
            env=env,
            start_new_session=True,
        )


def on_local_cores(
    jobs: list[Job], count: int, stopped: Callable[[], bool], silent: bool
) -> Generator[Outcome, None, None]:
    """A process that dies costs its own job alone. The standard pools would fail every job, or hang."""
    waiting = deque(jobs)
    processes: dict[Connection, subprocess.Popen[bytes]] = {}
    busy: dict[Connection, Job] = {}
    try:
        while (waiting or busy) and not stopped():
            if waiting and len(busy) < count:
                if (line := next((line for line in processes if line not in busy), None)) is None:
                    line, process = _start(silent)
                    processes[line] = process
                busy[line] = waiting.popleft()
                with suppress(OSError):  # if it has died, reading says so
                    line.send(busy[line])
                continue
            ready = wait(list(busy), _LOOK_S)
            for line in [line for line in busy if line in ready]:
                try:
                    outcome = line.recv()
                except (EOFError, OSError):
                    (process := processes.pop(line)).wait()
                    line.close()
                    outcome = f"its process ended with status {process.returncode}"
                yield busy.pop(line), outcome
    finally:
        for line, process in processes.items():
            line.close()
            process.kill()
            process.wait()


def on_a_cluster(jobs: list[Job], address: str, stopped: Callable[[], bool]) -> Generator[Outcome, None, None]:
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
