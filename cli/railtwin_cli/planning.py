"""`railtwin plan`."""

import time
from pathlib import Path

from railtwin.bundled import find
from railtwin.formats.stock_files import read_stock
from railtwin.formats.track_files import read_track
from railtwin.physics.fastest import fastest_run
from railtwin.units import KMH, KWH
from railtwin_cli.output import show


def plan_run(track: Path, train: str, start_ms: float, end_ms: float, as_json: bool) -> None:
    line, stock = read_track(track), read_stock(find(train, "stock"))
    started = time.perf_counter()
    profile = fastest_run(line, stock, float(start_ms), float(end_ms))
    result = {
        "time_s": round(profile.time_s, 2),
        "energy_kwh": round(profile.net_j / KWH, 3),
        "traction_kwh": round(profile.traction_j / KWH, 3),
        "solve_s": round(time.perf_counter() - started, 3),
    }
    text = (
        f"{line.length_m / 1000:.3f} km in {profile.time_s:.1f} s, at up to {profile.speed_ms.max() / KMH:.0f} km/h\n"
        f"{result['traction_kwh']:.1f} kWh at the wheel, {result['energy_kwh']:.1f} kWh net at the supply"
    )
    show(result, text, as_json)
