"""A service loads its kernels and solvers before it reports in, since a paced clock would not wait for that."""

import subprocess
import sys
from pathlib import Path

import psutil

from railway import line, save, scenario, train
from servers import RAILTWIN, Onlooker, running, wait_for

LATE = scenario(
    line("ABC", length_km=4, blocks=2),
    train("1", "ABC", stops={"B": 1}),
    train("2", "ABC", "06:03"),
    signalling="fuzzy",
    disturbances=[{"train": "1", "at": "A", "hold_min": 4}, {"section": ["B", "C"], "speed_kmh": 80}],
)
LOADED_IN_A_RUN = """
import sys
from numba.core.dispatcher import Dispatcher
from railtwin.messages.catalogue import SERVICES
from railtwin.operations.runnable import runnable_fleet
from railtwin.runtime.local import run_locally
from railtwin_twin.assembly import build_core, warm_up
from railtwin_twin.settings import Settings

def loaded():
    modules = dict(sys.modules)
    own = [vars(module).items() for name, module in modules.items() if name.startswith("railtwin")]
    kernels = {(name, len(it.overloads)) for items in own for name, it in items if isinstance(it, Dispatcher)}
    return kernels | {name.partition(".")[0] for name in modules}

settings = Settings(sys.argv[1], without=("timetabler",))
fleet = runnable_fleet(settings.load())
for role in SERVICES:
    warm_up(role, fleet.scenario)
cores = [build_core(role, fleet, settings) for role in SERVICES]
before = loaded()
assert run_locally(fleet.scenario, cores)
print(*loaded() - before)
"""


def test_a_run_loads_no_kernel_or_package_that_the_rehearsal_has_not(tmp_path):
    done = subprocess.run([sys.executable, "-c", LOADED_IN_A_RUN, save(LATE, tmp_path)], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr


def test_the_dispatcher_has_its_solver_by_the_time_it_reports_in(tmp_path, broker_port):
    command = [*RAILTWIN, "service", "dispatcher", "--scenario", save(LATE, tmp_path)]
    with Onlooker(broker_port) as onlooker, running([*command, "--broker", f"127.0.0.1:{broker_port}"]) as process:
        wait_for(lambda: onlooker.heard("health"))
        assert any("clarabel" in Path(mapped.path).name for mapped in psutil.Process(process.pid).memory_maps())
