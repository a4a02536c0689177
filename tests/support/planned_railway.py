"""A small railway with each standard layout, a junction with a drawn plan, and a return working.

A ════ B ════ C ════ J ──── L ──── E      A and F are termini, B has two platforms, C four tracks, L a loop, E no plan
                      ╲──── F
"""

from railway import scenario, section, train

JUNCTION = [
    {"id": "1", "from": ["C", "L"], "to": ["C", "L"]},
    {"id": "2", "from": ["C", "L", "F"], "to": ["C", "L", "F"], "speed_kmh": 60},
    {"id": "bay", "from": ["F"], "to": ["F"], "speed_kmh": 25, "length_m": 300},
]


def planned_railway(*trains, **keys):
    double = {"length_km": 4, "blocks": 2, "wrong_line_kmh": 50}
    single = {"length_km": 4, "blocks": 1, "tracks": 1}
    track = {
        "stations": [
            {"id": "A", "layout": "terminus", "tracks": 3},
            {"id": "B", "layout": "two_platforms"},
            {"id": "C", "layout": "four_tracks"},
            {"id": "J", "tracks": JUNCTION},
            {"id": "L", "layout": "passing_loop"},
            {"id": "E", "tracks": 2},
            {"id": "F", "layout": "terminus", "tracks": 1},
        ],
        "sections": [
            section("A", "B", **double, signals_km=[1.2]),
            section("C", "B", **double, signals_km=[1.5]),
            section("C", "J", **double),
            *(section(*ends, **single) for ends in ("JL", "LE", "JF")),
        ],
    }
    workings = train("out", "ABCJLE", forms="back", turnaround_min=5), train("back", "ELJCBA", "06:40")
    return scenario(track, *workings, train("branch", "FJCBA", "06:02"), *trains, **keys)
