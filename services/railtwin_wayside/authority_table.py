"""Each train's authority as it was last told, ready to be told again."""

import numpy as np

from railtwin.messages.models import Authorities
from railtwin.messages.reasons import Reason, because
from railtwin_wayside.route_state import RouteState


class AuthorityTable:
    def __init__(self) -> None:
        self._rows: dict[str, tuple[float, int, Reason, tuple[float, float] | None]] = {}

    def withdraw(self, train: str) -> None:
        self._rows.pop(train, None)

    def tell(self, now_s: float, news: dict[str, RouteState], everything: bool) -> Authorities | None:
        rows = {
            train: (
                state.authority_m,
                state.track,
                because("following", train=state.behind) if state.behind else state.reason,
                state.caution and state.caution[1:],
            )
            for train, state in news.items()
            if state.authority_m > -np.inf
        }
        self._rows |= rows
        if not (told := self._rows if everything else rows):
            return None
        end_m, track, reasons, caution = zip(*told.values(), strict=True)
        code, text = zip(*reasons, strict=True)
        return Authorities.model_construct(
            time_s=now_s,
            train=tuple(told),
            end_m=np.array(end_m),
            track=track,
            reason=text,
            reason_code=code,
            caution=caution,
        )
