"""Which connections are held, and until when."""

import math

import numpy as np

from railtwin.arrays import Floats
from railtwin.operations.events import call_of
from railtwin_dispatcher.conflict_resolution import ConflictResolver
from railtwin_dispatcher.prediction import Prediction, Schedule

_LONGEST_WAIT_S = 6 * 3600.0
"""Whatever the strategy."""
_CHANGED_S = 60.0
_UNTIL_NEXT_CYCLE_S = 70.0


class Transfers:
    def __init__(self, prediction: Prediction, resolver: ConflictResolver) -> None:
        self._prediction, self._traffic, self._resolver = prediction, prediction.traffic, resolver
        self.cut_s = np.zeros(len(self._traffic.links))
        self.given_up = np.zeros(len(self.cut_s), bool)
        """A connection that has been dropped in public stays dropped."""
        self._weighed_s = np.zeros(len(self.cut_s))

    def waits_s(self, times_s: Floats) -> Floats:
        """How long each onward train would have to wait for the whole transfer."""
        links = self._traffic.links
        return np.asarray(times_s[links["earlier"]] + links["gap_s"] - self._prediction.by_itself()[links["later"]])

    def rule_out(self, schedule: Schedule) -> Schedule:
        """Drop those whose feeder will not come, or cannot until the train that waits for it has gone."""
        traffic, links, ranks = self._traffic, self._traffic.links, schedule.played["rank"]
        circular = ranks[links["earlier"]] > ranks[links["later"]]
        if not len(links) or (
            not circular.any() and schedule.times_s[links["earlier"]].max() < traffic.now_s + _LONGEST_WAIT_S
        ):
            return schedule
        hopeless = (circular | (self.waits_s(schedule.times_s) > _LONGEST_WAIT_S)) & ~traffic.dropped
        traffic.dropped |= hopeless
        return self._prediction.schedule() if hopeless.any() else schedule

    def weigh(self, schedule: Schedule) -> Schedule:
        """Try each both ways, with the order that would go with it. The control itself takes the order as given."""
        traffic, waits_s = self._traffic, self.waits_s(schedule.times_s)
        waits_s = np.clip(waits_s, 0, _LONGEST_WAIT_S)
        undecided = ~self.given_up & ~traffic.events["past"][traffic.links["later"]] & (waits_s < _LONGEST_WAIT_S)
        for link in np.flatnonzero(undecided & (np.abs(waits_s - self._weighed_s) > _CHANGED_S)).tolist():
            self._weighed_s[link] = waits_s[link]
            traffic.dropped[link] ^= True
            resorted = self._resolver.as_it_comes(schedule, traffic.row(traffic.links["later"][link]))
            best = self._resolver.best_of((schedule.queue, resorted), schedule)
            if best is schedule:
                traffic.dropped[link] ^= True
            else:
                schedule = self._resolver.adopt(best)
        return schedule

    def holds_s(self, times_s: Floats) -> Floats:
        """For each call, the time before which the train is not to leave."""
        traffic, holds_s = self._traffic, np.full(len(self._traffic.calls), -math.inf)
        for link in traffic.kept_links()[0].tolist():
            _, earlier, later, transfer_s, *_ = traffic.links[link].tolist()
            hold_s = times_s[earlier] + transfer_s - self.cut_s[link]
            if hold_s > traffic.events["planned_s"][later]:
                unseen_s = -math.inf if traffic.events["past"][earlier] else traffic.now_s + _UNTIL_NEXT_CYCLE_S
                holds_s[call_of(later)] = max(holds_s[call_of(later)], math.ceil(hold_s), unseen_s)
        return holds_s
