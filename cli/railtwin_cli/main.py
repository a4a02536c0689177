"""The command line. Each command imports its work when it runs, so that `--help` is quick."""

import atexit
import gc
import logging
import math
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from railtwin.errors import InputError, JobError
from railtwin_cli.output import report_failure

app = typer.Typer(
    help="A live digital twin of a railway. Exit status: 0 for success, 1 if the job failed, 2 for bad input.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_DEFAULT_SCENARIO = "iran-north"

Signalling = StrEnum("Signalling", "fixed fuzzy moving")
Service = StrEnum("Service", "atc clock monitor recorder timetabler train wayside")
Optional = StrEnum("Optional", "dispatcher planner")
Method = StrEnum("Method", "atc")


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("it should be a number above 0")
    return value


def _speed_ms(value: float) -> float:
    if not 0 <= value < math.inf:
        raise typer.BadParameter("it should be a speed in m/s, of 0 or more")
    return value


_Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A file, or the name of a bundled scenario.")]
_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
_Trace = Annotated[bool, typer.Option("--trace", help="Also write trace.csv: every train, every second.")]
_Seed = Annotated[int | None, typer.Option(min=0, help="In place of the scenario's seed.")]
_Signalling = Annotated[Signalling | None, typer.Option(help="In place of the scenario's signalling.")]
_Paced = Annotated[bool, typer.Option("--paced", help="Keep to the wall clock, and wait for no service.")]
_Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the run's files here.")]
_Twin = Annotated[str, typer.Option(metavar="NAME", envvar="RAILTWIN_TWIN", help="Topics begin with railtwin/NAME/.")]
_SPEED_HELP = "Twin seconds in one second."


@app.command()
def up(
    scenario: _Scenario = _DEFAULT_SCENARIO,
    speed: Annotated[float, typer.Option(metavar="N", callback=_positive, help=_SPEED_HELP)] = 10,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Use this broker, and start none.")] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="For the broker that is started.")] = None,
    embedded: Annotated[bool, typer.Option("--embedded", help="Start the built-in broker, not Mosquitto.")] = False,
    twin: _Twin = "live",
    paced: _Paced = False,
    out: _Out = None,
) -> None:
    """Start the live twin, one process a service. Ctrl-C stops it."""
    from railtwin_cli.live import BrokerChoice, go_live
    from railtwin_cli.settings import Settings

    go_live(Settings(scenario, twin=twin, speed=speed, paced=paced, out=out), BrokerChoice(broker, port, embedded))


@app.command()
def run(
    scenario: _Scenario,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the run's files here.")] = Path("out"),
    trace: _Trace = False,
    seed: _Seed = None,
    signalling: _Signalling = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Run in lockstep over this broker.")] = None,
    without: Annotated[
        list[Optional] | None, typer.Option(help="Leave out a service that trains can do without.")
    ] = None,
    as_json: _Json = False,
) -> None:
    """Run a whole scenario at full speed."""
    from railtwin_cli.batch import run_scenario
    from railtwin_cli.settings import Settings

    mode = signalling.value if signalling else None
    run_scenario(Settings(scenario, seed=seed, signalling=mode, out=out, trace=trace), broker, as_json)


@app.command()
def service(
    name: Service,
    scenario: Annotated[str, typer.Option(envvar="RAILTWIN_SCENARIO")] = _DEFAULT_SCENARIO,
    broker: Annotated[str, typer.Option(metavar="URL", envvar="RAILTWIN_BROKER")] = "mqtt://127.0.0.1:1883",
    twin: _Twin = "live",
    speed: Annotated[
        float | None, typer.Option(metavar="N", envvar="RAILTWIN_SPEED", callback=_positive, help=_SPEED_HELP)
    ] = None,
    paced: _Paced = False,
    out: _Out = None,
    trace: _Trace = False,
    seed: _Seed = None,
    signalling: _Signalling = None,
) -> None:
    """Run one service for one run, as a container does."""
    from railtwin_cli.services import serve
    from railtwin_cli.settings import Settings

    logging.basicConfig(format=f"{name.value}: %(message)s", force=True)
    mode = signalling.value if signalling else None
    serve(name.value, Settings(scenario, seed, mode, twin, speed, paced, out, trace), broker)


@app.command()
def check(scenario: _Scenario, as_json: _Json = False) -> None:
    """Validate a scenario, and list every problem with its line."""
    from railtwin_cli.checking import check_scenario

    check_scenario(scenario, as_json)


@app.command()
def plan(
    track: Annotated[Path, typer.Option(metavar="FILE", help="A TTOBench, railtoolkit or railtwin track.")],
    train: Annotated[str, typer.Option(metavar="FILE", help="A train in one of those formats, or bundled stock.")],
    start_speed: Annotated[float, typer.Option(metavar="M/S", callback=_speed_ms)] = 0,
    end_speed: Annotated[float, typer.Option(metavar="M/S", callback=_speed_ms)] = 0,
    as_json: _Json = False,
) -> None:
    """Find one train's fastest run from a track's first stop to its last."""
    from railtwin_cli.planning import plan_run

    plan_run(track, train, start_speed, end_speed, as_json)


@app.command()
def reproduce(method: Annotated[Method | None, typer.Argument()] = None, as_json: _Json = False) -> None:
    """Run a method's published cases, and print published and computed figures side by side."""
    from railtwin_cli.reproduce_atc import reproduce_atc

    reproduce_atc(as_json)


@app.command(hidden=True)
def health() -> None:
    """Succeed if the service in this container has lately been in touch with the broker."""
    from railtwin.runtime.process import is_alive

    raise typer.Exit(0 if is_alive() else 1)


def main() -> None:
    logging.basicConfig(format="%(message)s")
    # Importing makes many objects and little garbage, and the last collection would only delay the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix is large enough to repay starting threads
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="railtwin")
    except (InputError, JobError) as error:
        report_failure(error, as_json="--json" in sys.argv)
        sys.exit(2 if isinstance(error, InputError) else 1)
