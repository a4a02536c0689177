"""The command line. Each command imports its work when it runs, so that `--help` is quick."""

import atexit
import gc
import logging
import math
import os
import sys
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from railtwin.errors import InputError, JobError
from railtwin_cli.output import report_failure, show

app = typer.Typer(
    help="A live digital twin of a railway. Exit status: 0 for success, 1 if the job failed, 2 for bad input.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_DEFAULT_SCENARIO = "iran-north"

Signalling = StrEnum("Signalling", "fixed fuzzy moving")
Service = StrEnum("Service", "atc clock monitor planner recorder timetabler train wayside")
Optional = StrEnum("Optional", "dispatcher planner timetabler")
Method = StrEnum("Method", "atc dispatch planner signalling timetable")
Strategy = StrEnum("Strategy", "none connections speed combined")
Solver = StrEnum("Solver", "cpsat highs")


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
_Without = Annotated[list[Optional] | None, typer.Option(help="Leave out a service that trains can do without.")]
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
    without: _Without = None,
    as_json: _Json = False,
) -> None:
    """Run a whole scenario at full speed."""
    from railtwin_cli.batch import run_scenario
    from railtwin_cli.settings import Settings

    mode = signalling.value if signalling else None
    run_scenario(Settings(scenario, seed, mode, out=out, trace=trace, without=tuple(without or ())), broker, as_json)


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
    without: _Without = None,
) -> None:
    """Run one service for one run, as a container does."""
    from railtwin_cli.services import serve
    from railtwin_cli.settings import Settings

    logging.basicConfig(format=f"{name.value}: %(message)s", force=True)
    mode = signalling.value if signalling else None
    serve(name.value, Settings(scenario, seed, mode, twin, speed, paced, out, trace, tuple(without or ())), broker)


@app.command()
def check(scenario: _Scenario, as_json: _Json = False) -> None:
    """Validate a scenario, and list every problem with its line."""
    from railtwin_cli.checking import check_scenario

    check_scenario(scenario, as_json)


@app.command()
def timetable(
    scenario: _Scenario,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the timetable's files here.")] = Path("out"),
    time_limit: Annotated[float, typer.Option(metavar="S", callback=_positive, help="For the search.")] = 60,
    solver: Solver = Solver.cpsat,
    seed: _Seed = None,
    as_json: _Json = False,
) -> None:
    """Plan a conflict-free timetable with prayer stops. Ctrl-C keeps the best so far."""
    from railtwin_cli.settings import Settings
    from railtwin_cli.timetabling import plan_timetable

    plan_timetable(Settings(scenario, seed).load(), out, time_limit, solver.value, as_json)


@app.command()
def prayer_times(
    lat: Annotated[str, typer.Option(metavar="DEGREES", help="North is positive.")],
    lon: Annotated[str, typer.Option(metavar="DEGREES", help="East is positive.")],
    date: Annotated[str | None, typer.Option(help="2026-12-20, or Jalali 1405/09/29. Today if absent.")] = None,
    timezone: str = "Asia/Tehran",
    method: Annotated[str, typer.Option(help="tehran, jafari, mwl, isna, egypt, karachi or makkah.")] = "tehran",
    fajr_angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="In place of the method's.")] = None,
    maghrib_angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="In place of the method's.")] = None,
    high_latitude: Annotated[str, typer.Option(help="Or middle-of-night, seventh-of-night, angle-based.")] = "refuse",
    as_json: _Json = False,
) -> None:
    """Print a day's prayer times at one place."""
    from railtwin_cli.praying import show_prayer_times

    place = {"lat": lat, "lon": lon, "date": date, "timezone": timezone}
    angles = {"fajr_angle": fajr_angle, "maghrib_angle": maghrib_angle}
    show_prayer_times({**place, **angles, "method": method, "high_latitude": high_latitude}, as_json)


@app.command()
def plan(
    track: Annotated[Path, typer.Option(metavar="FILE", help="A TTOBench, railtoolkit or railtwin track.")],
    train: Annotated[str, typer.Option(metavar="FILE", help="A train in one of those formats, or bundled stock.")],
    time: Annotated[float | None, typer.Option(metavar="S", callback=_positive, help="Else the fastest run.")] = None,
    start_speed: Annotated[float, typer.Option(metavar="M/S", callback=_speed_ms)] = 0,
    end_speed: Annotated[float, typer.Option(metavar="M/S", callback=_speed_ms)] = 0,
    curve: Annotated[bool, typer.Option("--curve", help="Also find the least energy for a range of times.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write plan.svg and plan.csv here.")] = None,
    as_json: _Json = False,
) -> None:
    """Plan one train from a track's first stop to its last, for the least energy or the least time."""
    from railtwin_cli.planning import plan_run

    plan_run(track, train, time, (start_speed, end_speed), curve, out, as_json)


@app.command()
def dispatch(scenario: _Scenario, strategy: Strategy = Strategy.combined, as_json: _Json = False) -> None:
    """Find the cheapest recovery from a scenario's disturbances, on event times alone."""
    from railtwin_cli.dispatching import dispatch_scenario
    from railtwin_cli.settings import Settings

    dispatch_scenario(Settings(scenario).load(), cast(Any, strategy.value), as_json)


@app.command()
def capacity(
    scenario: _Scenario,
    train: Annotated[str | None, typer.Option(metavar="ID", help="To repeat. Else one of the commonest kind.")] = None,
    closed_min: Annotated[int, typer.Option(min=0, max=1439, help="Daily maintenance, for Scott's formula.")] = 0,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write capacity.json and blocking.svg here.")] = None,
    as_json: _Json = False,
) -> None:
    """Compare what the line can carry under fixed, fuzzy and moving block."""
    from railtwin_cli.capacity import report_capacity
    from railtwin_cli.settings import Settings

    report_capacity(Settings(scenario).load(), train, closed_min, out, as_json)


@app.command()
def net(
    file: Annotated[str, typer.Argument(help="A fuzzy Petri net's file, or the bundled one.")] = "standard",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw it as net.svg here.")] = None,
) -> None:
    """Validate the sets and rules of fuzzy signalling, and draw their net."""
    from railtwin_cli.net_picture import check_net

    check_net(file, out)


@app.command()
def reproduce(method: Annotated[Method | None, typer.Argument()] = None, as_json: _Json = False) -> None:
    """Run a method's published cases, and print published and computed figures side by side."""
    results, texts = {}, []
    for name in [method] if method else Method:
        results[name.value], text = getattr(import_module(f"railtwin_cli.reproduce_{name}"), f"reproduce_{name}")()
        texts.append(text if method else f"{name}\n\n{text}\n")
    show(results, "\n".join(texts), as_json)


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
