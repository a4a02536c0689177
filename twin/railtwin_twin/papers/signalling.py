"""`railtwin reproduce signalling`: the cases and the rule table of Taherian and Dideban (2023), put to the net."""

from itertools import product
from typing import Any

from railtwin.scenario.fuzzy_net import standard_net
from railtwin.units import KMH
from railtwin_wayside.inference import Inference, Proposal

_BLOCK_M, _TRAIN_M = 20_000.0, 2000 / 3
_CASES = (  # remaining km, follower and leader km/h, gap km, aspect, degree
    (2, 140, 100, 19, "yellow", 0.514),
    (8, 150, 90, 14, "red", 0.426),
    (5, 110, 140, 16, "green", 0.658),
    (10, 130, 120, 10, "yellow", 0.53),
    (12, 120, 110, 9, "red", 0.43),
    (8, 150, 120, 13, "red", 0.44),
    (17, 120, 130, 5, "red", 0.334),
    (1, 145, 100, 19, "green", 0.677),
    (15, 160, 130, 6, "red", 0.362),
    (14, 110, 90, 8, "red", 0.386),
    (14, 95, 125, 7, "red", None),
    (15, 100, 160, 6, "yellow", 0.54),
)
# The middle of each published range: remaining km down the side, the follower's excess of speed across the top.
_CLOSING_KMH = (10, 35, 65, -10, -35, -65)
_TABLE = {1.0: "gggggg", 5.0: "gyrggg", 10.0: "yrryyg", 14.5: "rrrrry", 18.5: "rrrrrr"}
_GAPS_KM = (1.5, 6.5, 14, 19)


def reproduce_signalling() -> tuple[dict[str, Any], str]:
    inference = Inference(standard_net())

    def ask(remaining_km: float, gap_km: float, closing_kmh: float) -> Proposal:
        return inference.propose(_BLOCK_M, _TRAIN_M, 1000 * remaining_km, 1000 * gap_km, closing_kmh * KMH)

    cases, lines = [], ["remaining  follower  leader  gap   published      computed       rules"]
    for remaining_km, follower_kmh, leader_kmh, gap_km, aspect, degree in _CASES:
        found = ask(remaining_km, gap_km, follower_kmh - leader_kmh)
        cases.append({"published": aspect, "published_degree": degree, "aspect": found.colour, "degree": found.degree})
        lines.append(
            f"{remaining_km:9}{follower_kmh:10}{leader_kmh:8}{gap_km:5}   {aspect:7}{degree or '':<8}"
            f"{found.colour:7}{found.degree:<8.3f}{' '.join(found.rules)}"
        )
    verdicts: dict[str, list[bool]] = {name: [] for name in inference.net.rules}
    for (middle_km, row), column, any_gap_km in product(_TABLE.items(), range(len(_CLOSING_KMH)), _GAPS_KM):
        found = ask(middle_km, any_gap_km, _CLOSING_KMH[column])
        for name in verdicts.keys() & found.rules:
            verdicts[name].append(found.colour[0] == row[column])
    matched = sum(case["aspect"] == case["published"] for case in cases)
    held = sum(bool(results) and all(results) for results in verdicts.values())
    lines += ["", f"{matched} of {len(cases)} aspects match. {held} of {len(verdicts)} rules hold, at any gap."]
    lines.append("The degrees depend on shapes that were not published, so only their bands can agree.")
    return {"cases": cases, "aspects_matched": matched, "rules": len(verdicts), "rules_held": held}, "\n".join(lines)
