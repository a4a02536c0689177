"""The rule by which a signal shows an aspect."""

from typing import NamedTuple

from railtwin.messages.reasons import NO_REASON, Reason, because
from railtwin.scenario.fuzzy_net import Colour
from railtwin_wayside.inference import Proposal


class Aspect(NamedTuple):
    colour: Colour
    reason: Reason = NO_REASON
    degree: float | None = None
    rules: tuple[str, ...] = ()

    @classmethod
    def of(cls, proposal: Proposal, reason: Reason) -> "Aspect":
        return cls(proposal.colour, reason, proposal.degree and round(proposal.degree, 3), proposal.rules)


CLEAR = Aspect("green")
NO_ROUTE = Aspect("red", because("no_route"))


def aspect_shown(block: Aspect, next_block: Aspect | None) -> Aspect:
    """From what a signal's own block allows, and what the next signal's does. None stands for the end of the route."""
    if block.colour != "green":
        return block
    if next_block is None:
        return block._replace(colour="yellow", reason=because("route_ends"))
    if next_block.colour == "red":
        return block._replace(colour="yellow", reason=because("next_red", next_block.reason.text))
    return block
