"""When a train takes each block and station track, where only its running times are known."""

from railtwin.scenario.model import Scenario, Train
from railtwin_timetabler.problem import Moment, Occupation, Stay


def on_section(scenario: Scenario, leg: tuple[int, bool], starts: list[Moment], ends: list[Moment]) -> Occupation:
    index, forward = leg
    section = scenario.sections[index]
    rivals = ((index, not forward),) if section.tracks == 1 else ()
    return Occupation(leg, rivals, tuple(starts), tuple(ends), section.label)


def plain_occupations(scenario: Scenario, train: Train, runs_s: list[int]) -> tuple[Occupation, ...]:
    """Blocks share a leg's least time equally. Each is taken as early and left as late as the train's times allow."""
    headway_s, length_m = round(60 * scenario.headway_min), scenario.stock[train.stock].length_m if train.stock else 0
    occupations = []
    for call, (leg, run_s) in enumerate(zip(scenario.legs(train.stations), runs_s, strict=True)):
        blocks = scenario.sections[leg[0]].blocks
        starts = [Moment(2 * call + 1, run_s * block // blocks - headway_s) for block in range(blocks)]
        ends = [Moment(2 * call + 2, -(run_s * block // blocks)) for block in reversed(range(blocks))]
        if length_m > scenario.station(train.stations[call + 1]).track_length_m:
            ends[-1] = Moment(2 * call + 3, 0)  # its tail stays on the line for as long as it stands
        occupations.append(on_section(scenario, leg, starts, ends))
    return tuple(occupations)


def plain_stays(train: Train) -> tuple[Stay, ...]:
    """From the second of arrival to that of departure, at the stations on the way."""
    between = enumerate(train.stations[1:-1], 1)
    return tuple(Stay(station, Moment(2 * call, 0), Moment(2 * call + 1, 1)) for call, station in between)
