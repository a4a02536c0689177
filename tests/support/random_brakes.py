"""Gives a random railway's stock random brakes, and its rails random adhesion."""

import random

from railtwin.messages.models import LiveDisturbance
from railtwin.units import clock_text
from railway import SIX


def with_random_brakes(data, seed):
    rng = random.Random(f"brakes {seed}")
    for stock in data["stock"].values():
        stock["brake_build_up_s"] = rng.choice([0, 0.7, 3, 8, 25])
        if rng.random() < 0.7:
            stock["driving_brake_ms2"] = rng.choice([0.5, 0.85, 1, 2]) * stock["service_brake_ms2"]
    return data


def with_random_adhesion(data, seed):
    """Also returns orders for the run, which lower the adhesion or the limit of a section, or lift them."""
    rng = random.Random(f"adhesion {seed}")

    def section():
        chosen = rng.choice(data["sections"])
        return chosen["from"], chosen["to"]

    def order():
        keys = rng.choice(
            [
                {"kind": "adhesion", "adhesion": rng.choice([0.03, 0.06, 0.1]), "duration_s": rng.uniform(20, 900)},
                {"kind": "limit", "limit_ms": 7, "duration_s": 200},
                {"kind": "lift"},
            ]
        )
        return LiveDisturbance(time_s=SIX + rng.randrange(900), section=section(), **keys)

    for _ in range(rng.randint(1, 3)):
        from_s = SIX + rng.randrange(-100, 900)
        times = {"from": clock_text(from_s), "until": clock_text(from_s + rng.randrange(30, 900))}
        data["disturbances"].append({"section": list(section()), "adhesion": rng.choice([0.03, 0.05, 0.08])} | times)
    return data, [order() for _ in range(rng.randint(0, 5))]
