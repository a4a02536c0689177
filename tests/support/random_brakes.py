"""Gives a random railway's stock random brakes."""

import random


def with_random_brakes(data, seed):
    rng = random.Random(f"brakes {seed}")
    for stock in data["stock"].values():
        stock["brake_build_up_s"] = rng.choice([0, 0.7, 3, 8, 25])
        if rng.random() < 0.7:
            stock["driving_brake_ms2"] = rng.choice([0.5, 0.85, 1, 2]) * stock["service_brake_ms2"]
    return data
