"""Plans one train's speed over a track, and writes its files."""

import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin.bundled import find
from railtwin.errors import Problems
from railtwin.formats.csv_output import write_csv
from railtwin.formats.output_folder import OutputFolder
from railtwin.infrastructure.track_files import read_track
from railtwin.scenario.stock_files import read_stock
from railtwin.svg.plots import Panel, panels_svg
from railtwin.units import KMH, KWH
from railtwin_planner.interstation_run import Drive, InterstationRun, run_over
from railtwin_planner.optimiser import Optimiser

CURVE_COLUMNS = ("time_s", "energy_kwh", "kwh_per_min")
_FILES = ("plan.svg", "plan.csv", "curve.svg")
_CURVE_SLACK_PERCENT = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30)
_MOST_ROWS = 5000


class SpeedPlan(NamedTuple):
    result: dict[str, Any]
    text: str
    columns: dict[str, Floats]

    def rows(self) -> list[list[float]]:
        return list(np.array(list(self.columns.values())).T.round(3).tolist())

    def svg(self) -> str:
        columns = self.columns
        panels = [
            Panel("km/h", {"limit": columns["limit_ms"] / KMH, "speed": columns["speed_ms"] / KMH}, 240),
            Panel("‰", {"gradient": columns["gradient_permille"]}, 100),
            Panel("kN", {"force at the wheel": columns["force_n"] / 1000}, 160),
        ]
        title = f"{self.result['time_s']:.1f} s, {self.result['energy_kwh']:.1f} kWh"
        return panels_svg(title, "km", columns["at_m"] / 1000, panels)


def plan_run(
    track: Path,
    train: str,
    allowed_s: float | None,
    speeds_ms: tuple[float, float],
    curve: bool,
    out: Path | None,
) -> SpeedPlan:
    problems = Problems()
    with problems.gathering():
        line = read_track(track)
    with problems.gathering():
        stock = read_stock(find(train, "stock"))
    problems.refuse()
    output = OutputFolder(out, _FILES) if out else None
    interstation, optimiser = run_over(line, stock, *map(float, speeds_ms)), Optimiser()
    started = time.perf_counter()
    plan = optimiser.within(interstation, allowed_s or 0)
    drive = plan.drive
    result: dict[str, Any] = {
        "time_s": round(drive.duration_s, 2),
        "energy_kwh": round(drive.net_j / KWH, 3),
        "traction_kwh": round(drive.traction_j / KWH, 3),
        "late_s": round(max(drive.duration_s - (allowed_s or np.inf), 0), 2),
        "source": plan.source,
        "solve_s": round(time.perf_counter() - started, 3),
    }
    lines = [
        f"{line.length_m / 1000:.3f} km in {drive.duration_s:.1f} s, at up to {drive.speed_ms.max() / KMH:.0f} km/h",
        f"{result['traction_kwh']:.1f} kWh at the wheel, {result['energy_kwh']:.1f} kWh net at the supply",
    ]
    if plan.source == "fastest" and result["late_s"]:
        lines.append(f"this is the fastest run, and it misses {allowed_s:g} s by {result['late_s']:.1f} s")
    if plan.source == "plain":
        lines.append("the solver failed, so this is the plain profile, at a steady speed")
    if curve:
        result["curve"] = _energy_curve(interstation, optimiser)
        lines += ["", "time, s     kWh   kWh a minute more saves"]
        lines += [f"{p['time_s']:7.1f}{p['energy_kwh']:8.1f}{p['kwh_per_min'] or '':>10}" for p in result["curve"]]
    planned = SpeedPlan(result, "\n".join(lines), _columns(interstation, drive, line.rise.at(drive.at_m)))
    if output:
        with output.finishing() as draft:
            _write(draft, planned)
    return planned


def _energy_curve(interstation: InterstationRun, optimiser: Optimiser) -> list[dict[str, float | None]]:
    """Each point's price is the saving between it and the next."""
    drives = [
        optimiser.within(interstation, interstation.fastest.duration_s * (1 + slack / 100)).drive
        for slack in _CURVE_SLACK_PERCENT
    ]
    times_s, energies_kwh = np.array([(drive.duration_s, drive.net_j / KWH) for drive in drives]).T
    prices = [*(-60 * np.diff(energies_kwh) / np.diff(times_s)).round(2).tolist(), None]
    points = zip(times_s.round(2).tolist(), energies_kwh.round(3).tolist(), prices, strict=True)
    return [dict(zip(CURVE_COLUMNS, point, strict=True)) for point in points]


def _columns(interstation: InterstationRun, drive: Drive, rise: Floats) -> dict[str, Floats]:
    rows = np.unique(np.linspace(0, len(drive.at_m) - 1, _MOST_ROWS).round().astype(int))
    between = np.minimum(rows, len(drive.force_n) - 1)
    return {
        "at_m": drive.at_m[rows],
        "time_s": drive.time_s[rows],
        "speed_ms": drive.speed_ms[rows],
        "limit_ms": interstation.limit_ms[between],
        "gradient_permille": 1000 * rise[rows],
        "force_n": drive.force_n[between],
    }


def _write(folder: Path, plan: SpeedPlan) -> None:
    result = plan.result
    write_csv(folder / "plan.csv", [list(plan.columns), *plan.rows()])
    (folder / "plan.svg").write_text(plan.svg(), "utf-8")
    if "curve" in result:
        times_s, energies_kwh = np.array([(point["time_s"], point["energy_kwh"]) for point in result["curve"]]).T
        svg = panels_svg(
            "Least energy against running time", "s", times_s, [Panel("kWh", {"net energy": energies_kwh}, 320)]
        )
        (folder / "curve.svg").write_text(svg, "utf-8")
