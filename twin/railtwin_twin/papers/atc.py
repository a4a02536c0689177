"""`railtwin reproduce atc`."""

from typing import Any

from railtwin_atc.controller import FUZZY
from railtwin_atc.experiment import EXPERIMENTS, PUBLISHED_SAVING_PERCENT, fair_pi, overall


def _saving_percent(fuzzy: float, baseline: float) -> float:
    return round(100 * (1 - fuzzy / baseline), 1)


def reproduce_atc() -> tuple[dict[str, Any], str]:
    baseline = fair_pi(FUZZY)
    experiments: list[dict[str, Any]] = []
    lines = [
        f"{'experiment':21}{'controller':11}{'total variation':>16}{'kWh':>8}{'RMS error, m/s':>16}{'jerk, m/s³':>12}"
    ]
    for experiment in EXPERIMENTS:
        figures = {"fuzzy": experiment.run(FUZZY), "pi": experiment.run(baseline)}
        saving = _saving_percent(figures["fuzzy"].total_variation, figures["pi"].total_variation)
        rounded = {name: {k: round(v, 4) for k, v in found._asdict().items()} for name, found in figures.items()}
        experiments.append({"name": experiment.name, **rounded, "variation_saving_percent": saving})
        for title, controller, (variation, kwh, error_ms, jerk_ms3), note in (
            (experiment.name, "fuzzy", figures["fuzzy"], f"  saving {saving:.1f} %"),
            ("", "PI", figures["pi"], ""),
        ):
            lines.append(f"{title:21}{controller:11}{variation:16.1f}{kwh:8.1f}{error_ms:16.3f}{jerk_ms3:12.2f}{note}")
    mean = _saving_percent(overall(FUZZY)[0], overall(baseline)[0])
    best = max(experiment["variation_saving_percent"] for experiment in experiments)
    lines += [
        "",
        f"Saving in total variation: {mean:.1f} % over all four (geometric mean), {best:.1f} % at best. "
        f"Published: up to {PUBLISHED_SAVING_PERCENT} %.",
        f"The PI (gains {baseline.small_p:.3f} and {baseline.small_i:.3f}) "
        "is the smoothest that tracks as well over all four.",
        "The locomotive and the profiles are assumed.",
    ]
    result = {
        "experiments": experiments,
        "pi_gains": {"proportional": round(baseline.small_p, 4), "integral": round(baseline.small_i, 4)},
        "variation_saving_percent": mean,
        "published_saving_percent": PUBLISHED_SAVING_PERCENT,
    }
    return result, "\n".join(lines)
