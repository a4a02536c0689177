"""What each signal shows, and why. A signal stands at the start of every block and at each station's entry."""

from collections.abc import Iterator

from railtwin.fleet import Fleet, Journey
from railtwin.messages.models import Aspects, Colour
from railtwin.scenario.model import Scenario

_AT_REST: tuple[Colour, str] = ("red", "no route set")


def _signals_along(scenario: Scenario, here: str, there: str) -> Iterator[str]:
    for block in range(scenario.sections[scenario.section_index[here, there]].blocks):
        yield f"{here}>{there}:{block + 1}"
    yield f"{here}>{there}:home"


class Signals:
    def __init__(self, fleet: Fleet) -> None:
        scenario = fleet.scenario
        along = {pair: list(_signals_along(scenario, *pair)) for pair in scenario.section_index}
        self._shown = {name: _AT_REST for names in along.values() for name in names}
        self._claimant: dict[str, tuple[int, int]] = {}
        """The train and step that a signal is cleared for, until the head has passed it."""
        self._speaks_of: dict[str, int] = {}
        self._changed: dict[str, None] = {}

        def names(journey: Journey) -> list[str]:
            return ["", *(name for pair in zip(journey.route, journey.route[1:], strict=False) for name in along[pair])]

        known = {journey: names(journey) for journey in dict.fromkeys(fleet.journeys)}
        self._names = [known[journey] for journey in fleet.journeys]

    def clear(self, train: int, step: int) -> None:
        if step:
            self._claimant[self._names[train][step]] = train, step
            self._show(train, step, "green", "")
            self._show_if_cleared(train, step - 1, "green", "")

    def hold(self, train: int, step: int, reason: str) -> None:
        """The train may not take this step yet, so the signal before it warns."""
        if step:
            if self._names[train][step] not in self._claimant:
                self._show(train, step, "red", reason)
            self._show_if_cleared(train, step - 1, "yellow", f"next signal at red: {reason}")

    def passed(self, train: int, step: int, reason: str) -> None:
        if step:
            self._claimant.pop(self._names[train][step], None)
            self._show(train, step, "red", reason)

    def vacated(self, train: int, step: int) -> None:
        if step and self._speaks_of.get(self._names[train][step]) == train:
            self._show(train, step, *_AT_REST)

    def _show_if_cleared(self, train: int, step: int, colour: Colour, reason: str) -> None:
        if self._claimant.get(self._names[train][step]) == (train, step):
            self._show(train, step, colour, reason)

    def _show(self, train: int, step: int, colour: Colour, reason: str) -> None:
        name = self._names[train][step]
        self._speaks_of[name] = train
        if self._shown[name] != (colour, reason):
            self._shown[name] = colour, reason
            self._changed[name] = None

    def report(self, now_s: float, everything: bool) -> Aspects | None:
        names = tuple(self._shown if everything else self._changed)
        if not names:
            return None
        self._changed = {}
        aspect, reason = zip(*(self._shown[name] for name in names), strict=True)
        return Aspects.model_construct(time_s=now_s, signal=names, aspect=aspect, reason=reason)
