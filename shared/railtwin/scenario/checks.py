"""Rules that tie one part of a scenario to another."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import pairwise

from railtwin.formats.document import Key
from railtwin.formats.validation import suggestion
from railtwin.scenario.fuzzy_net import flaws
from railtwin.scenario.map_paths import misplaced_paths
from railtwin.scenario.model import Scenario, Train
from railtwin.units import clock_text

Findings = Iterator[tuple[Key, str]]


def inconsistencies(scenario: Scenario) -> Findings:
    """What is wrong whichever command reads the scenario."""
    if not scenario.trains:
        yield ("trains",), "there are no trains"
    for index in _repeats(station.id for station in scenario.stations):
        yield ("stations", index), f"station '{scenario.stations[index].id}' is defined twice"
    for index in _repeats(train.id for train in scenario.trains):
        yield ("trains", index), f"train '{scenario.trains[index].id}' is defined twice"
    yield from _sections(scenario)
    yield from _track_plans(scenario)
    yield from misplaced_paths(scenario)
    for index, train in enumerate(scenario.trains):
        for key, cause in (*_way(scenario, train), *_request(train), *_times(train), *_working(scenario, train)):
            yield ("trains", index, *key), f"train {train.id}: {cause}"
    if scenario.fuzzy_net:
        yield from ((("fuzzy_net", *key), cause) for key, cause in flaws(scenario.fuzzy_net))
    yield from _connections(scenario)
    yield from _disturbances(scenario)


def _repeats(items: Iterable[Hashable]) -> Iterator[int]:
    seen = set()
    for index, item in enumerate(items):
        if item in seen:
            yield index
        seen.add(item)


def _unknown(key: Key, kind: str, name: str | None, known: Collection[str]) -> Findings:
    if name is not None and name not in known:
        yield key, f"unknown {kind} '{name}'{suggestion(name, known)}"


def _sections(scenario: Scenario) -> Findings:
    for index in _repeats(frozenset((section.start, section.end)) for section in scenario.sections):
        yield ("sections", index), f"section {scenario.sections[index].label} is defined twice; one serves both ways"
    for index, section in enumerate(scenario.sections):
        yield from _unknown(("sections", index, "from"), "station", section.start, scenario.station_index)
        yield from _unknown(("sections", index, "to"), "station", section.end, scenario.station_index)
        if section.start == section.end:
            yield ("sections", index), f"section {section.label} ends where it starts"


def _track_plans(scenario: Scenario) -> Findings:
    for index, station in enumerate(scenario.stations):
        for number, track in enumerate(station.plan if scenario.sections else ()):
            for key, names in (("from", track.entered_from), ("to", track.left_for)):
                for name in (name for name in names or () if (station.id, name) not in scenario.section_index):
                    hint = suggestion(name, [there for here, there in scenario.section_index if here == station.id])
                    cause = f"track {track.id} of {station.id}: no section joins '{station.id}' and '{name}'{hint}"
                    yield ("stations", index, "tracks", number, key), cause


def _unknown_track(key: Key, scenario: Scenario, station: str | None, track: str | None) -> Findings:
    if track and station and station in scenario.station_index:
        known = scenario.station(station).track_ids
        if track not in known:
            yield key, f"'{station}' has no track '{track}', only {', '.join(known[:20])}"


def _working(scenario: Scenario, train: Train) -> Findings:
    yield from _unknown(("forms",), "train", train.forms, scenario.train_index)
    if train.forms not in scenario.train_index or not (after := scenario.next_working(train)):
        return
    if (other := scenario.formed_by[after.id]) is not train:
        yield ("forms",), f"{other.id} forms {after.id} too"
    if after.stations[0] != train.stations[-1]:
        yield ("forms",), f"it ends at '{train.stations[-1]}', but {after.id} begins at '{after.stations[0]}'"
    if after.stock != train.stock and None not in (after.stock, train.stock):
        yield ("forms",), f"its stock is '{train.stock}', but that of {after.id} is '{after.stock}'"
    if train.calls and after.calls and len({train.calls[-1].track, after.calls[0].track} - {None}) > 1:
        yield ("forms",), f"it ends on track {train.calls[-1].track}, but {after.id} begins on {after.calls[0].track}"
    latest_s = after.depart[1] if after.depart else after.earliest_departure_s
    if latest_s < (train.calls[-1].arrive or 0.0 if train.calls else train.earliest_departure_s):
        what = "arrives" if train.calls else "leaves"
        yield ("forms",), f"{after.id} leaves at {clock_text(latest_s)}, before {train.id} {what}"
    elif after.earliest_departure_s <= train.earliest_departure_s and _is_in_a_circle(scenario, train):
        yield ("forms",), "its workings lead back to itself"


def _is_in_a_circle(scenario: Scenario, train: Train) -> bool:
    later = train
    for _ in scenario.trains:
        if later.forms not in scenario.train_index:
            return False
        if (later := scenario.trains[scenario.train_index[later.forms]]).id == train.id:
            return True
    return False


def _way(scenario: Scenario, train: Train) -> Findings:
    known = scenario.station_index
    yield from _unknown(("stock",), "stock", train.stock, scenario.stock)
    for index, station in enumerate(train.stations):
        yield from _unknown(train.key_of(index), "station", station, known)
    for index, call in enumerate(train.calls):
        yield from _unknown_track(("calls", index, "track"), scenario, call.at, call.track)
    for index, (here, there) in enumerate(pairwise(train.stations), 1):
        if here == there:
            yield train.key_of(index), f"'{here}' follows itself"
        elif scenario.sections and here in known and there in known and (here, there) not in scenario.section_index:
            yield train.key_of(index), f"no section joins '{here}' and '{there}'; list every station on the way"


def _request(train: Train) -> Findings:
    route = set(train.route)
    for station in train.stops:
        if station not in route:
            yield ("stops", station), f"the stop '{station}' is not on its route{suggestion(station, train.route)}"
    if train.run_min and len(train.run_min) != len(train.route) - 1:
        yield ("run_min",), f"run_min has {len(train.run_min)} values for {len(train.route) - 1} sections"


def _times(train: Train) -> Findings:
    if not train.calls:
        return
    if train.calls[0].depart is None:
        yield ("calls", 0), "the first call needs 'depart'"
    if train.calls[-1].arrive is None:
        yield ("calls", len(train.calls) - 1), "the last call needs 'arrive'"
    times = [
        (("calls", index, key), time_s)
        for index, call in enumerate(train.calls)
        for key, time_s in (("arrive", call.arrive), ("depart", call.depart))
        if time_s is not None
    ]
    for (_, before_s), (key, after_s) in pairwise(times):
        if after_s < before_s:
            order = f"{clock_text(after_s)} follows {clock_text(before_s)}"
            yield key, f"time runs backwards: {order}; after midnight, count hours on from 24"


def _way_of(scenario: Scenario, train: str | None) -> tuple[str, ...]:
    return scenario.trains[scenario.train_index[train]].stations if train in scenario.train_index else ()


def _connections(scenario: Scenario) -> Findings:
    for index, connection in enumerate(scenario.connections):
        key, at = ("connections", index), connection.at
        yield from _unknown((*key, "from"), "train", connection.feeder, scenario.train_index)
        yield from _unknown((*key, "to"), "train", connection.onward, scenario.train_index)
        if connection.feeder == connection.onward:
            yield key, f"train {connection.feeder} connects with itself"
        if (way := _way_of(scenario, connection.feeder)) and at not in way[1:]:
            yield (*key, "at"), f"train {connection.feeder} does not arrive at '{at}'{suggestion(at, way[1:])}"
        if (way := _way_of(scenario, connection.onward)) and at not in way[:-1]:
            yield (*key, "at"), f"train {connection.onward} does not leave from '{at}'{suggestion(at, way[:-1])}"


def _disturbances(scenario: Scenario) -> Findings:
    for index, disturbance in enumerate(scenario.disturbances):
        key, way = ("disturbances", index), _way_of(scenario, disturbance.train)
        yield from _unknown((*key, "train"), "train", disturbance.train, scenario.train_index)
        if way and (at := disturbance.at) and at not in way[:-1]:
            yield (*key, "at"), f"train {disturbance.train} does not leave from '{at}'{suggestion(at, way[:-1])}"
        yield from _unknown((*key, "station"), "station", disturbance.station, scenario.station_index)
        yield from _unknown_track((*key, "track"), scenario, disturbance.station, disturbance.track)
        if pair := disturbance.section:
            if disturbance.train is None and pair not in scenario.section_index:
                yield (*key, "section"), f"no section joins '{pair[0]}' and '{pair[1]}'"
            elif way and {pair, pair[::-1]}.isdisjoint(pairwise(way)):
                yield (*key, "section"), f"train {disturbance.train} does not run from '{pair[0]}' to '{pair[1]}'"
