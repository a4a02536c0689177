"""Seeded random railways that are meant to jam: short loops, long trains, junctions, rings and clashing times."""

import random

from railtwin.units import clock_text
from railway import section


def _stock(rng):
    mass_t = rng.choice([60, 200, 450, 1400])
    return {
        "mass_t": mass_t,
        "length_m": rng.choice([30, 120, 260, 600, 900]),
        "max_speed_kmh": rng.choice([60, 80, 120, 200]),
        "max_force_kn": mass_t * rng.uniform(0.35, 1.3),
        "power_kw": mass_t * rng.uniform(2.5, 14),
        "service_brake_ms2": rng.choice([0.25, 0.4, 0.6, 0.9, 1.3]),
        "davis_n": [15 * mass_t, 0.2 * mass_t, 8],
    }


def _section(rng, start, end):
    length_km = round(rng.uniform(1.3, 5), 2)

    def rows(values):
        return [
            [km / 100, rng.choice(values)] for km in sorted(rng.sample(range(int(100 * length_km)), rng.randint(0, 4)))
        ]

    return section(
        *rng.sample([start, end], 2),
        length_km=length_km,
        tracks=rng.choice([1, 1, 2]),
        blocks=rng.choice([1, 1, 2, 5]),
        speed_kmh=rng.choice([60, 100, 160]),
        speed_limits=rows([15, 30, 60, 100, 160]),
        gradients=rows([-20, -10, -3, 0, 3, 10, 20]),
        curves=rows([0, 250, 800]),
    )


def _route(rng, pairs, names):
    while True:
        route = [rng.choice(names)]
        for _ in range(rng.randint(1, len(names))):
            onward = [b for pair in pairs for a, b in (pair, pair[::-1]) if a == route[-1] and b not in route]
            route += rng.sample(onward, min(len(onward), 1))
        if len(route) > 2 or len(names) == 2 or rng.random() < 0.2:
            return route


def random_scenario(seed, most_stations=8, most_trains=12):
    rng = random.Random(seed)
    names = [f"S{index}" for index in range(rng.randint(2, most_stations))]
    pairs = [(rng.choice(names[max(index - 2, 0) : index]), names[index]) for index in range(1, len(names))]
    if len(names) > 3 and rng.random() < 0.3:
        pairs.append((names[0], names[-1]))
    stock = {f"kind{index}": _stock(rng) for index in range(3)}
    trains = []
    for index in range(rng.randint(2, most_trains)):
        route = _route(rng, pairs, names)
        trains.append(
            {
                "id": f"T{index}",
                "stock": rng.choice(list(stock)),
                "route": route,
                "depart": clock_text(6 * 3600 + rng.randrange(0, 600, 30)),
                "stops": {name: rng.choice([0, 0.5, 3]) for name in route[1:-1] if rng.random() < 0.4},
            }
        )
    held, window = rng.choice(trains), {"from": clock_text(6 * 3600 + rng.randrange(600)), "until": "06:20"}
    disturbances = [
        {"train": held["id"], "at": rng.choice(held["route"][:-1]), "hold_min": 4},
        {"train": held["id"], "section": held["route"][:2], "extra_min": 2},
        {"section": list(rng.choice(pairs)), "speed_kmh": 25} | window,
        {"section": list(rng.choice(pairs)), "closed": True} | window,
    ]
    return {
        "signalling": "fixed",
        "stock": stock,
        "stations": [
            {"id": name, "tracks": rng.choice([1, 2, 2, 2, 3]), "track_length_m": rng.choice([100, 400, 750, 1000])}
            for name in names
        ],
        "sections": [_section(rng, *pair) for pair in pairs],
        "trains": trains,
        "disturbances": rng.sample(disturbances, rng.randint(0, 3)),
    }
