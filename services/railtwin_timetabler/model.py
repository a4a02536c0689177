"""The timetable as an integer program, after Yaghini and Mohammadzadeh (2011).

Some trains are free, and others keep given times. Each free train has an allowance: the most that it may take beyond
its least time. That bounds every event, so most pairs of trains need no constraint, and the rest only a small big M.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from railtwin.operations.events import arrival_of, departure_of, events_of, is_departure
from railtwin.operations.moments import Moment
from railtwin.operations.prayer_duties import Duty
from railtwin_timetabler.problem import (
    LEAST_STOP_S,
    Booking,
    Occupation,
    Path,
    Problem,
    Schedule,
    Stay,
    precedences,
)
from railtwin_timetabler.program import Condition, Program, Row


class _Time(NamedTuple):
    """A variable plus an offset, or the offset alone, with its bounds and its value in the hint."""

    variable: int | None
    offset_s: int
    earliest_s: int
    latest_s: int
    hint_s: int

    @classmethod
    def at(cls, time_s: int) -> "_Time":
        return cls(None, time_s, time_s, time_s, time_s)

    def plus(self, seconds: int) -> "_Time":
        variable, offset_s, earliest_s, latest_s, hint_s = self
        return _Time(variable, offset_s + seconds, earliest_s + seconds, latest_s + seconds, hint_s + seconds)


_Order = tuple[_Time, _Time]
"""The first is no later than the second."""
_Tracks = dict[int, int | None]
"""The tracks that a train may take at a call, each with the choice that puts it there. The only one needs none."""


class Model:
    def __init__(
        self,
        problem: Problem,
        allowances_s: Mapping[int, int],
        given: Schedule,
        watched: Collection[str],
        hint: Schedule,
        floors_s: Mapping[int, int],
    ) -> None:
        """Tracks are counted only at the `watched` stations. `hint` has times for all free trains, or for none."""
        self.program = Program()
        self._problem, self._free, self._watched, self._hint = problem, allowances_s, watched, hint
        self._events = {train: [_Time.at(time_s) for time_s in booked.times] for train, booked in given.items()}
        self._given, self._tracks = given, dict[int, list[_Tracks]]()
        for train in allowances_s:
            self._add_train(train, floors_s.get(train, 0))
        self._add_connections()
        self._add_workings()
        self._add_headways()
        self._add_station_tracks()
        if not hint:
            self.program.hint.clear()

    def schedule(self, values: list[int]) -> Schedule:
        return {
            train: Booking(
                tuple(values[t.variable] + t.offset_s for t in self._events[train] if t.variable is not None),
                tuple(
                    next(track for track, choice in tracks.items() if choice is None or values[choice])
                    for tracks in self._tracks[train]
                ),
            )
            for train in self._free
        }

    def _choice(self, hint: bool) -> int:
        self.program.hint[choice := self.program.choice()] = hint
        return choice

    def _require(self, order: _Order, when: Condition | None = None) -> None:
        first, second = order
        if first.latest_s > second.earliest_s:
            terms = tuple((t.variable, sign) for t, sign in ((second, 1), (first, -1)) if t.variable is not None)
            self.program.rows.append(Row(terms, first.offset_s - second.offset_s, when=when))

    def _option(self, orders: list[_Order]) -> int:
        """A choice that, if made, imposes the orders."""
        choice = self._choice(_hinted(orders))
        for order in orders:
            self._require(order, (choice, True))
        return choice

    def _at_least(self, count: int, choices: Iterable[int], when: Condition | None = None) -> None:
        terms = tuple((choice, 1) for choice in choices)
        self.program.impossible |= len(terms) < count and when is None
        self.program.rows.append(Row(terms, count, when=when, counts=True))

    def _add_train(self, train: int, floor_s: int) -> None:
        path, allowance_s, program = self._problem.paths[train], self._free[train], self.program
        hint, hinted_tracks = hinted = self._hint.get(train) or Booking(path.least_times, path.best_tracks)
        self._tracks[train] = [self._one_of(*pair) for pair in zip(path.tracks, hinted_tracks, strict=True)]
        extras: list[tuple[int, int]] = []

        def event(index: int, terms: list[tuple[int, int]]) -> _Time:
            """The next event: its least time after the last, and `terms` more."""
            least_s = path.least_times[index] - path.least_times[index - 1]
            before = events[-1].plus(least_s)
            if not terms:
                return before
            latest_s = path.window_s[1] + path.least_times[index] + allowance_s
            program.hint[variable := program.seconds(before.earliest_s, latest_s)] = hint[index]
            assert before.variable is not None
            row = ((variable, 1), (before.variable, -1), *((term, -factor) for term, factor in terms))
            program.rows.append(Row(row, before.offset_s, exact=True))
            extras.extend(terms)
            return _Time(variable, 0, before.earliest_s, latest_s, hint[index])

        def slack(index: int, most_s: int, other_s: int = 0) -> list[tuple[int, int]]:
            if most_s <= 0:
                return []
            least_s = path.least_times[index] - path.least_times[index - 1]
            program.hint[variable := program.seconds(0, most_s)] = hint[index] - hint[index - 1] - least_s - other_s
            return [(variable, 1)]

        # A stop that the train could do without is a choice, which adds its losses to the legs around it.
        stopping, losses = {}, defaultdict[int, list[tuple[int, int]]](list)
        for call, losses_s in path.losses_s.items():
            if losses_s and sum(losses_s.values()) + LEAST_STOP_S <= allowance_s:
                stopping[call] = self._choice(hint[departure_of(call)] > hint[arrival_of(call)])
                for leg, loss_s in losses_s.items():
                    losses[leg].append((stopping[call], loss_s))
        for leg, choice, loss_s in self._turnout_losses(train, stopping):
            losses[leg].append((choice, loss_s))

        program.hint[start := program.seconds(*path.window_s)] = hint[0]
        events = self._events[train] = [_Time(start, 0, *path.window_s, hint[0])]
        for call in range(len(path.least_run_s)):
            may_wait = call > 0 and (call in stopping or path.losses_s.get(call, {}) == {})
            events.append(event(departure_of(call), wait := slack(departure_of(call), allowance_s * may_wait)))
            if call in stopping:
                program.rows.append(Row(tuple(wait), LEAST_STOP_S, when=(stopping[call], True)))
                program.rows.append(Row(((wait[0][0], -1),), 0, when=(stopping[call], False)))
            most_s = min(path.most_stretch_s[call], allowance_s) * self._slower_can_help(path, call)
            lost_s = sum(program.hint[choice] * loss_s for choice, loss_s in losses[call])
            events.append(event(arrival_of(call + 1), slack(arrival_of(call + 1), most_s, lost_s) + losses[call]))
        events.append(events[-1])
        program.hint[total := program.seconds(floor_s, allowance_s)] = path.extra_s(hinted)
        program.rows.append(Row(((total, -1), *extras), 0, exact=True))
        program.objective.append((total, path.weight))
        for (call, track), longest_s in path.longest_dwells_s.items():
            arrival, departure = events[events_of(call)]
            if (taken := self._tracks[train][call][track]) is not None and arrival.variable != departure.variable:
                self._require((departure, arrival.plus(longest_s)), (taken, True))
        for duty in path.duties:
            self._add_duty(path, events, duty, allowance_s)

    def _one_of(self, tracks: Collection[int], hinted: int) -> _Tracks:
        if len(tracks) == 1:
            return dict.fromkeys(tracks)
        choices = {track: self._choice(track == hinted) for track in tracks}
        self.program.rows.append(Row(tuple((choice, 1) for choice in choices.values()), 1, exact=True, counts=True))
        return {**choices}

    def _turnout_losses(self, train: int, stopping: Mapping[int, int]) -> Iterator[tuple[int, int, int]]:
        """Each as a leg, a choice, and what that adds to the leg."""
        path, program = self._problem.paths[train], self.program
        for (call, track), (passing_s, standing_s) in path.turnout_losses_s.items():
            if (taken := self._tracks[train][call].get(track)) is None:
                continue
            yield from ((leg, taken, loss_s) for leg, loss_s in passing_s.items())
            if (stops := stopping.get(call)) is not None:
                both, stop_s = (
                    self._choice(bool(program.hint[taken] and program.hint[stops])),
                    path.losses_s[call] or {},
                )
                program.rows.append(Row(((both, 1), (taken, -1), (stops, -1)), -1, counts=True))
                program.rows += [Row(((each, 1), (both, -1)), 0, counts=True) for each in (taken, stops)]
                for leg in sorted({*passing_s, *standing_s, *stop_s}):
                    yield leg, both, standing_s.get(leg, 0) - passing_s.get(leg, 0) - stop_s.get(leg, 0)

    def _slower_can_help(self, path: Path, call: int) -> bool:
        """Waiting at the station before is as good as running slower, if it is free and takes no scarce track."""
        if not call or path.stations[call] in self._watched or path.losses_s:
            return True
        return any(is_departure(end.event) for use in path.occupations for end in use.ends)

    def _add_duty(self, path: Path, events: list[_Time], duty: Duty, allowance_s: int) -> None:
        ways = [[(_Time.at(duty.leaving_from_s), events[0])], [(events[-1], _Time.at(duty.arriving_by_s))]]
        if any(map(_certain, ways)):
            return
        choices = [self._option(way) for way in ways if _possible(way)]
        too_early: list[_Order] = []
        for room in duty.rooms:
            arrival, departure = events[events_of(room.call)]
            way = [(_Time.at(room.opens_s), arrival), (arrival, _Time.at(room.closes_s)), *too_early[-1:]]
            longer_s = room.stop_s - path.least_dwell_s[room.call]
            if _possible(way) and (
                longer_s <= 0 or (longer_s <= allowance_s and arrival.variable != departure.variable)
            ):
                choices.append(self._option(way + [(arrival.plus(room.stop_s), departure)] * (longer_s > 0)))
            if self._problem.first_room_only:
                too_early.append((arrival, _Time.at(room.opens_s - 1)))
        self._at_least(1, choices)

    def _add_connections(self) -> None:
        for feeder, arrival, onward, departure, gap_s, _ in self._problem.links:
            if {feeder, onward} <= self._events.keys() and (feeder in self._free or onward in self._free):
                self._require((self._events[feeder][arrival].plus(gap_s), self._events[onward][departure]))

    def _add_workings(self) -> None:
        """A train leaves from the track on which its stock arrived. Time is left for a working that is yet to come."""
        paths, windows_s = self._problem.paths, self._problem.windows_s
        for train, link in self._problem.forms.items():
            if train not in self._free and link.onward not in self._free:
                continue
            if link.onward not in self._events:
                self._require((self._events[train][-1].plus(link.gap_s), _Time.at(windows_s[link.onward][1])))
            elif train not in self._events:
                soonest_s = windows_s[train][0] + paths[train].least_times[-1] + link.gap_s
                self._require((_Time.at(soonest_s), self._events[link.onward][0]))
            else:
                arrives, leaves = self._tracks_at(train, -1), self._tracks_at(link.onward, 0)
                for track, choice in arrives.items():
                    if track not in leaves or leaves[track] is not None:
                        self._if_all([choice], [onward] if (onward := leaves.get(track)) is not None else [])

    def _if_all(self, causes: Iterable[int | None], ways: list[int]) -> None:
        """One of the ways is chosen if all the causes are. A cause of None always holds."""
        against = [(cause, -1) for cause in causes if cause is not None]
        if against or ways:
            self.program.rows.append(Row((*against, *((way, 1) for way in ways)), 1 - len(against), counts=True))
        else:
            self.program.impossible = True

    def _tracks_at(self, train: int, call: int) -> _Tracks:
        return self._tracks[train][call] if train in self._free else {self._given[train].tracks[call]: None}

    def _moment(self, train: int, moment: Moment) -> _Time:
        return self._events[train][moment.event].plus(moment.offset_s)

    def _kept_until(self, train: int) -> list[_Time]:
        """Its stock has left its destination at the latest of these."""
        if not (link := self._problem.forms.get(train)):
            return []
        onward = self._problem.paths[link.onward]
        turned = self._events[train][-1].plus(link.gap_s + onward.leaving_s)
        if link.onward in self._events:
            return [turned, self._moment(link.onward, onward.leaves)]
        return [turned, _Time.at(self._problem.windows_s[link.onward][0] + onward.leaving_s)]

    def _moves(self, train: int, kept: int) -> bool:
        link = self._problem.forms.get(train) if kept else None
        return train in self._free or (link is not None and link.onward in self._free)

    def _add_headways(self) -> None:
        problem = self._problem
        trains = sorted(self._events, key=lambda train: train in self._free)
        feeders = [t for t in trains if t not in self._free and self._moves(t, kept=True)]
        moving = [(t, use) for t in feeders for use in problem.paths[t].occupations if use.kept]
        moving += [(t, use) for t in trains if t in self._free for use in problem.paths[t].occupations]
        wanted = {resource for _, use in moving for resource in (use.resource, *use.rivals)}
        users: defaultdict[Hashable, list[tuple[int, int, int, Occupation]]] = defaultdict(list)
        for train in (train for train in trains if train not in self._free):
            for use in problem.paths[train].occupations:
                if use.resource in wanted and not (use.kept and train in feeders):
                    users[use.resource].append((*self._span_s(train, use), train, use))
        for train, use in moving:
            from_s, until_s = self._span_s(train, use)
            for resource in (use.resource, *use.rivals):
                for other_from_s, other_until_s, other, other_use in users[resource]:
                    if other_from_s < until_s and from_s < other_until_s and other != train:
                        self._keep_apart(train, use, other, other_use)
            users[use.resource].append((from_s, until_s, train, use))

    def _span_s(self, train: int, use: Occupation) -> tuple[int, int]:
        events = self._events[train]
        until_s = max(events[event].latest_s + offset_s for event, offset_s in use.ends)
        for time in self._kept_until(train) if use.kept else ():
            until_s = max(until_s, time.latest_s)
        return min(events[event].earliest_s + offset_s for event, offset_s in use.starts), until_s

    def _keep_apart(self, train: int, use: Occupation, other: int, other_use: Occupation) -> None:
        mine, theirs = self._tracks_at(train, use.call), self._tracks_at(other, other_use.call)
        clashing = [(one, two) for one, two in product(mine, theirs) if use.excludes(one, other_use, two)]
        if not clashing or self._problem.share_stock(train, other):
            return
        ways = self._before(train, use, other, other_use), self._before(other, other_use, train, use)
        if len(clashing) == len(mine) * len(theirs):
            self._either(*ways)
        elif not any(map(_certain, ways)):
            choices = [self._option(way) for way in ways if _possible(way)]
            for one, two in clashing:
                self._if_all((mine[one], theirs[two]), choices)

    def _before(self, train: int, use: Occupation, other: int, other_use: Occupation) -> list[_Order]:
        gaps_s = precedences(use, other_use).items()
        orders = [(self._events[train][end].plus(gap_s), self._events[other][start]) for (end, start), gap_s in gaps_s]
        if use.kept:
            orders += [(end, self._moment(other, other_use.start_after_kept(use))) for end in self._kept_until(train)]
        return orders

    def _either(self, one: list[_Order], other: list[_Order]) -> None:
        if _certain(one) or _certain(other):
            return
        ways = [way for way in (one, other) if _possible(way)]
        self.program.impossible |= not ways
        choice = self._choice(_hinted(one)) if len(ways) == 2 else None
        for way in ways:
            for order in way:
                self._require(order, None if choice is None else (choice, way is one))

    def _add_station_tracks(self) -> None:
        """A station is never overfull if no train finds it full. Only a free train's presence makes that count."""
        stays: defaultdict[str, list[tuple[int, Stay]]] = defaultdict(list)
        for train in self._events:
            for stay in self._problem.paths[train].stays:
                inherited = stay.at_origin and self._problem.formed_by.get(train) in self._events
                if stay.station in self._watched and not inherited:
                    stays[stay.station].append((train, stay))
        for station, members in stays.items():
            spans = [
                (
                    self._moves(train, stay.kept),
                    self._moment(train, stay.start),
                    [self._moment(train, stay.end), *(self._kept_until(train) if stay.kept else ())],
                )
                for train, stay in members
            ]
            reach = [(start.earliest_s, max(end.latest_s for end in ends)) for _, start, ends in spans]
            free = [times_s for times_s, span in zip(reach, spans, strict=True) if span[0]]
            spans = [
                span
                for span, (first_s, last_s) in zip(spans, reach, strict=True)
                if any(first_s < until_s and from_s < last_s for from_s, until_s in free)
            ]
            for index in range(len(spans)):
                self._add_entry(index, spans, self._problem.tracks[station] - 1)

    def _add_entry(self, index: int, spans: list[tuple[bool, _Time, list[_Time]]], room: int) -> None:
        is_free, entry, _ = spans[index]
        doubtful, surely_given = [], 0
        for other, (other_is_free, start, ends) in enumerate(spans):
            # Of trains that enter in the same second, the last in the list counts the others.
            absences = [[(end, entry) for end in ends], [(entry.plus(other < index), start)]]
            if other != index and not any(map(_certain, absences)):
                if is_free or other_is_free:
                    doubtful.append([way for way in absences if _possible(way)])
                else:
                    surely_given += 1
        # Given trains may overfill a station among themselves. Then there is just no room for a free one.
        if (must_be_away := len(doubtful) - max(room - surely_given, 0)) > 0:
            self._at_least(must_be_away, [self._option(way) for ways in doubtful for way in ways])


def _certain(orders: list[_Order]) -> bool:
    return all(first.latest_s <= second.earliest_s for first, second in orders)


def _possible(orders: list[_Order]) -> bool:
    return all(first.earliest_s <= second.latest_s for first, second in orders)


def _hinted(orders: list[_Order]) -> bool:
    return all(first.hint_s <= second.hint_s for first, second in orders)
