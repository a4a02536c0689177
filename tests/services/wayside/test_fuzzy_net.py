import json
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest

from railtwin.bundled import bundled
from railtwin.errors import InputError
from railtwin.scenario.fuzzy_net import read_fuzzy_net, standard_net
from railtwin.scenario.load import load_scenario
from railtwin_wayside.inference import Inference
from railtwin_wayside.petri import Transition, fire
from railway import line, save, scenario, train
from servers import railtwin

STANDARD = bundled("signalling")["standard"].read_text("utf-8")
# Remaining distance down the side; across, from the leader much faster to the follower much faster.
PUBLISHED = ["gggggg", "ggggyr", "gyyyrr", "yrrrrr", "rrrrrr"]


def ask(remaining_km, closing_kmh, gap_km=14, block_km=20, train_m=2000 / 3):
    return Inference(standard_net()).propose(
        1000 * block_km, train_m, 1000 * remaining_km, 1000 * gap_km, closing_kmh / 3.6
    )


def test_and_or_and_fork_firing():
    net = [Transition("both", "and", ("a", "b"), ("x",), 0.5), Transition("either", "or", ("x", "b"), ("y", "z"), 0.9)]
    places, fired = fire(net, {"a": 0.4, "b": 0.8})
    assert places == pytest.approx({"a": 0.4, "b": 0.8, "x": 0.2, "y": 0.72, "z": 0.72})
    assert fired == pytest.approx({"both": 0.2, "either": 0.72})


def test_the_degree_agrees_with_scikit_fuzzy():
    import skfuzzy

    def truths(value, bounds, overlap):
        edges = [-1e3, *bounds, 1e3]
        corners = [[low - overlap, low, high - overlap, high] for low, high in zip(edges, edges[1:], strict=False)]  # noqa: RUF007
        return [skfuzzy.trapmf(np.array([value]), shape)[0] for shape in corners]

    degrees = np.linspace(0, 1, 1001)
    shapes = {colour[0]: skfuzzy.trapmf(degrees, corners) for colour, corners in standard_net().aspects.items()}
    for remaining_km, closing_kmh, gap_km in np.random.default_rng(0).uniform((0, -90, 0), (20, 90, 20), (300, 3)):
        rows, columns = truths(remaining_km, (2, 8, 12, 17), 0.5), truths(closing_kmh, (-50, -20, 0, 20, 50), 4)
        very_large, _, small, very_small = truths(-gap_km, (-18, -10, -3), 0.5)
        cuts = [
            (PUBLISHED[r][c], min(rows[r], columns[c]) if 0 < r < 4 else rows[r])
            for r, c in product(range(5), range(6))
        ]
        cuts += [
            ("r", 0.05 * very_small),
            ("g", 0.03 * very_large),
            *((c, 0.03 * max(small, very_small)) for c in "ry"),
        ]
        union = np.max([np.fmin(strength, shapes[colour]) for colour, strength in cuts], axis=0)
        assert ask(remaining_km, closing_kmh, gap_km).degree == pytest.approx(
            skfuzzy.defuzz(degrees, union, "centroid"), abs=1e-3
        )


@pytest.mark.parametrize(
    ("remaining_km", "closing_kmh", "colour"),
    [(2, 60, "red"), (5, 20, "yellow"), (5, 50, "red"), (10, -50, "yellow"), (14, -50, "red")],
)
def test_on_a_boundary_the_more_restrictive_aspect_wins(remaining_km, closing_kmh, colour):
    assert ask(remaining_km, closing_kmh).colour == colour


def test_the_sets_scale_with_block_and_train():
    assert [ask(1, 60, train_m=length_m).colour for length_m in (667, 200)] == ["green", "red"]
    assert [ask(3, 0, gap_km=2, block_km=block_km, train_m=100).colour for block_km in (20, 6, 4)] == [
        "green",
        "yellow",
        "red",
    ]


def test_a_smaller_gap_lowers_the_degree():
    degrees = [ask(10, 10, gap_km).degree for gap_km in (1, 6, 14, 19)]
    assert (np.diff(degrees) > 0).all()


def test_reproduce_matches_every_case_and_rule():
    result = json.loads(railtwin("reproduce", "signalling", "--json").stdout)["signalling"]
    assert (result["aspects_matched"], result["rules"], result["rules_held"]) == (12, 20, 20)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "  R9: {remaining: medium, closing: follower faster, then: red}\n",
            "",
            "no rule covers 'medium' with 'follower faster'",
        ),
        ("R20: {remaining: very long,", "R20: {remaining: [long, very long],", "R19 says yellow but R20 says red"),
        ("R1: {remaining: very short", "R1: {remaining: very shrot", "did you mean 'very short'?"),
        ("very short, then: green", "very short, then: blue", "should be 'red', 'yellow' or 'green'"),
        (
            "short: [{trains: 3}, {blocks: 0.5",
            "short: [{trains: 4}, {blocks: 0.5",
            "'short' does not begin where 'very short' ends",
        ),
        ("{blocks: 1, trains: -4.5}", "{blocks: 1, trains: -9}", "'long' is empty or runs backwards"),
        ("overlap: {kmh: 4}", "overlap: {blocks: 0.1}", "closing is measured in kmh"),
        ("[0.42, 0.5, 0.5, 0.58]", "[0.5, 0.42, 0.5, 0.58]", "yellow needs four rising corners"),
        ("certainty: 0.05", "certainty: 5", "less than or equal to 1"),
    ],
)
def test_a_flawed_net_is_refused_with_its_line(tmp_path, old, new, cause):
    assert old in STANDARD
    (tmp_path / "net.yaml").write_text(STANDARD.replace(old, new), "utf-8")
    path = save(scenario(line("AB"), train("1", "AB"), fuzzy_net={"file": "net.yaml"}), tmp_path)
    with pytest.raises(InputError) as caught:
        load_scenario(str(path))
    assert any(p.file.endswith("net.yaml") and p.line > 1 and cause in p.cause for p in caught.value.problems), (
        caught.value
    )


def test_the_picture_has_every_place_and_transition(tmp_path):
    assert railtwin("net", "--out", tmp_path).returncode == 0
    picture, net = ElementTree.parse(tmp_path / "net.svg"), read_fuzzy_net(bundled("signalling")["standard"])
    assert set(net.rules) <= {text.text for text in picture.findall("{*}text")}
    assert len(picture.findall("{*}circle")) == 15 + 1 + 24 + 3
