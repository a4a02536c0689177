"""Which connections are held, and until when."""

import math

import numpy as np

from railtwin.arrays import Floats
from railtwin.operations.events import call_of
from railtwin_dispatcher.ordering import Ordering
from railtwin_dispatcher.prediction import Prediction, Trial

_LONGEST_WAIT_S = 6 * 3600.0
"""Whatever the strategy."""
_CHANGED_S = 60.0
_UNTIL_NEXT_CYCLE_S = 70.0


class Transfers:
    def __init__(self, prediction: Prediction, ordering: Ordering) -> None:
        self._prediction, self._traffic, self._ordering = prediction, prediction.traffic, ordering
        self.cut_s = np.zeros(len(self._traffic.links))
        self.given_up = np.zeros(len(self.cut_s), bool)
        """A connection that has been dropped in public stays dropped."""
        self._weighed_s = np.zeros(len(self.cut_s))

    def waits_s(self, times_s: Floats) -> Floats:
        """How long each onward train would have to wait for the whole transfer."""
        links = self._traffic.links
        return np.asarray(times_s[links["earlier"]] + links["gap_s"] - self._prediction.by_itself()[links["later"]])

    def rule_out(self, trial: Trial) -> Trial:
        """Drop those whose feeder will not come, or cannot until the train that waits for it has gone."""
        traffic, links, turns = self._traffic, self._traffic.links, trial.played["turn"]
        circular = turns[links["earlier"]] > turns[links["later"]]
        if not len(links) or (
            not circular.any() and trial.times_s[links["earlier"]].max() < traffic.now_s + _LONGEST_WAIT_S
        ):
            return trial
        hopeless = (circular | (self.waits_s(trial.times_s) > _LONGEST_WAIT_S)) & ~traffic.dropped
        traffic.dropped |= hopeless
        return self._prediction.trial() if hopeless.any() else trial

    def weigh(self, trial: Trial) -> Trial:
        """Try each both ways, with the order that would go with it. The control itself takes the order as given."""
        traffic, waits_s = self._traffic, self.waits_s(trial.times_s)
        waits_s = np.clip(waits_s, 0, _LONGEST_WAIT_S)
        undecided = ~self.given_up & ~traffic.events["past"][traffic.links["later"]] & (waits_s < _LONGEST_WAIT_S)
        for link in np.flatnonzero(undecided & (np.abs(waits_s - self._weighed_s) > _CHANGED_S)).tolist():
            self._weighed_s[link] = waits_s[link]
            traffic.dropped[link] ^= True
            resorted = self._ordering.as_it_comes(trial, traffic.row(traffic.links["later"][link]))
            best = self._ordering.best_of((trial.queue, resorted), trial)
            if best is trial:
                traffic.dropped[link] ^= True
            else:
                trial = self._ordering.adopt(best)
        return trial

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
