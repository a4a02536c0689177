"""The rule by which a signal shows an aspect."""

from typing import NamedTuple

from railtwin.scenario.fuzzy_net import Colour
from railtwin_wayside.inference import Proposal


class Aspect(NamedTuple):
    colour: Colour
    reason: str = ""
    degree: float | None = None
    rules: tuple[str, ...] = ()

    @classmethod
    def of(cls, proposal: Proposal, reason: str) -> "Aspect":
        return cls(proposal.colour, reason, proposal.degree and round(proposal.degree, 3), proposal.rules)


CLEAR = Aspect("green")
NO_ROUTE = Aspect("red", "no route set")


def aspect_shown(block: Aspect, next_block: Aspect | None) -> Aspect:
    """From what a signal's own block allows, and what the next signal's does. None stands for the end of the route."""
    if block.colour != "green":
        return block
    if next_block is None:
        return block._replace(colour="yellow", reason="the train's route ends in this station")
    if next_block.colour == "red":
        return block._replace(colour="yellow", reason=f"next signal at red: {next_block.reason}")
    return block
