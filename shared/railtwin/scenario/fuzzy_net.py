"""The fuzzy Petri net's sets and rules, as a signalling engineer writes them."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from railtwin.bundled import bundled
from railtwin.errors import InputError
from railtwin.formats.document import Document, Key
from railtwin.formats.validation import Part, suggestion, validate
from railtwin.formats.values import LATIN, Name, Number, SpeedKmh
from railtwin.units import KMH

Colour = Literal["red", "yellow", "green"]
COLOURS: tuple[Colour, ...] = ("red", "yellow", "green")
INPUTS = ("remaining", "gap", "closing")
LONGEST_TRAIN_SHARE = 0.05
"""Of the block. A longer train counts as this long, or the sets of a short block would change places."""

_Share = Annotated[float, Field(ge=0, le=1), LATIN]
_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
_Findings = Iterator[tuple[Key, str]]


class Amount(Part):
    blocks: Number = 0.0
    trains: Number = 0.0
    kmh: Number = 0.0

    def value(self, block_m: float, train_m: float) -> float:
        """In metres, or m/s."""
        return self.blocks * block_m + self.trains * min(train_m, LONGEST_TRAIN_SHARE * block_m) + self.kmh * KMH


class Input(Part):
    overlap: Amount
    sets: dict[Name, tuple[Amount, Amount]] = Field(min_length=1)


class Rule(Part):
    remaining: Annotated[tuple[Name, ...], _ONE_OR_MORE] = ()
    gap: Annotated[tuple[Name, ...], _ONE_OR_MORE] = ()
    closing: Annotated[tuple[Name, ...], _ONE_OR_MORE] = ()
    then: Annotated[tuple[Colour, ...], _ONE_OR_MORE, Field(min_length=1)]
    certainty: Annotated[_Share, Field(gt=0)] = 1.0


class FuzzyNet(Part):
    remaining: Input
    gap: Input
    closing: Input
    aspects: dict[Colour, tuple[_Share, _Share, _Share, _Share]]
    rules: dict[Name, Rule]
    gap_rules: dict[Name, Rule] = Field(default_factory=dict)
    least_leader_kmh: SpeedKmh = 35.0
    yellow_speed_share: Annotated[float, Field(ge=0.1, lt=1), LATIN] = 0.75

    def input(self, name: str) -> Input:
        found: Input = getattr(self, name)
        return found


def read_fuzzy_net(path: Path) -> FuzzyNet:
    document = Document(path)
    net = validate(FuzzyNet, document)
    if problems := [document.problem(key, cause) for key, cause in flaws(net)]:
        raise InputError(*problems)
    return net


@cache
def standard_net() -> FuzzyNet:
    return read_fuzzy_net(bundled("signalling")["standard"])


def flaws(net: FuzzyNet) -> _Findings:
    for name in INPUTS:
        yield from _set_flaws(name, net.input(name))
    for colour in COLOURS:
        corners = net.aspects.get(colour)
        if not corners or list(corners) != sorted(corners) or corners[3] - corners[0] < 0.01:
            yield ("aspects", colour), f"{colour} needs four rising corners, at least 0.01 apart in all"
    for name in net.rules.keys() & net.gap_rules.keys():
        yield ("gap_rules", name), f"the name '{name}' is taken by another rule"
    unknown = list(_unknown_names(net))
    yield from unknown or _table_flaws(net)


def _set_flaws(name: str, given: Input) -> _Findings:
    amounts = [given.overlap, *(amount for ends in given.sets.values() for amount in ends)]
    if any((amount.blocks or amount.trains) if name == "closing" else amount.kmh for amount in amounts):
        yield (name,), f"{name} is measured in {'kmh' if name == 'closing' else 'blocks and trains'}"
    for (one, (_, end)), (other, (start, _)) in pairwise(given.sets.items()):
        if end != start:
            yield (name, "sets", other), f"there is a gap or an overlap: '{other}' does not begin where '{one}' ends"
    for train_m in (1e-6, LONGEST_TRAIN_SHARE):
        widths = {label: end.value(1, train_m) - start.value(1, train_m) for label, (start, end) in given.sets.items()}
        for label, width in widths.items():
            if width * sum(widths.values()) <= 0:
                yield (name, "sets", label), f"'{label}' is empty or runs backwards for some length of train"
        if given.overlap.value(1, train_m) <= 0:
            yield (name, "overlap"), "the overlap must be above 0"


def _unknown_names(net: FuzzyNet) -> _Findings:
    tables: dict[str, Any] = {"rules": net.rules, "gap_rules": net.gap_rules}
    for table, rules in tables.items():
        for name, rule in rules.items():
            if not (rule.remaining or rule.gap or rule.closing):
                yield (table, name), f"{name} names no input"
            if table == "rules" and (rule.gap or len(rule.then) > 1):
                yield (table, name), f"{name}: a rule on the gap, or with a fork, belongs under gap_rules"
            for variable, known in ((variable, net.input(variable).sets) for variable in INPUTS):
                for label in (label for label in getattr(rule, variable) if label not in known):
                    yield (table, name), f"{name}: unknown {variable} '{label}'{suggestion(label, known)}"


def rules_for(net: FuzzyNet, remaining: str, closing: str) -> dict[str, Colour]:
    return {
        name: rule.then[0]
        for name, rule in net.rules.items()
        if remaining in (rule.remaining or (remaining,)) and closing in (rule.closing or (closing,))
    }


def _table_flaws(net: FuzzyNet) -> _Findings:
    for remaining, closing in product(net.remaining.sets, net.closing.sets):
        found = rules_for(net, remaining, closing)
        if not found:
            yield ("rules",), f"no rule covers '{remaining}' with '{closing}'"
        elif len(set(found.values())) > 1:
            said = " but ".join(f"{name} says {colour}" for name, colour in found.items())
            yield ("rules", list(found)[-1]), f"a contradiction for '{remaining}' with '{closing}': {said}"
