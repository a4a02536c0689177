import json
import runpy

import numpy as np
import pytest

from railtwin.messages.models import Commands, Positions, TrainState
from railtwin.messages.wire import RefusedPayloadError, decode, encode
from railtwin.runtime.mailbox import Mailbox
from railway import line, load, scenario, train
from servers import ROOT

TOPIC = "railtwin/live/position/train"
REPORT = {"v": 1, "run": "r", "sender": "train", "seq": 1, "time_s": 5, "train": ["310"], "head_m": [0.1 + 0.2]}
REPORT |= {"speed_ms": [3], "state": ["stalled"]}


@pytest.fixture(scope="module")
def railway():
    return load(scenario(line("AB"), train("310", "AB"))).scenario


def test_a_batch_of_one_becomes_arrays_and_goes_back_unchanged(railway):
    positions = decode(TOPIC, json.dumps(REPORT).encode(), railway)
    assert (positions.speed_ms.dtype, positions.state[0]) == (np.float64, TrainState.STALLED)
    assert {key: value for key, value in json.loads(encode(positions)).items() if value is not None} == REPORT


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"v": 2}, "v: "),
        ({"head_m": [float("nan")]}, "finite"),
        ({"time_s": float("inf")}, "finite"),
        ({"speed_ms": [-1]}, "speed_ms"),
        ({"head_m": [1, 2]}, "differ in length"),
        ({"state": ["flying"]}, "state"),
        ({"train": ["999"]}, "unknown"),
        ({"train": ["310", "310"], "head_m": [1, 2], "speed_ms": [1, 2], "state": ["running"] * 2}, "twice"),
        ({"sender": "atc"}, "may not publish"),
    ],
)
def test_a_bad_payload_never_reaches_a_core(railway, change, cause):
    with pytest.raises(RefusedPayloadError, match=cause):
        decode(TOPIC, json.dumps(REPORT | change).encode(), railway)


def test_a_timetable_for_other_stations_is_refused(railway):
    calls = [{"at": at, "arrival_s": 1, "departure_s": 1, "stops": True} for at in "ABA"]
    payload = json.dumps({"sender": "timetabler", "time_s": 0, "runs": [{"train": "310", "calls": calls}]})
    with pytest.raises(RefusedPayloadError, match="not the scenario's"):
        decode("railtwin/live/timetable/timetabler", payload.encode(), railway)


def test_a_tick_waits_for_earlier_messages_and_holds_back_later_ones():
    mailbox, after = Mailbox((Positions, Commands)), {"position/train": 1, "aspect/wayside": 9}
    assert not mailbox.has(after)
    for seq in (1, 1, 2):
        mailbox.put(Positions.model_construct(sender="train", seq=seq))
    assert mailbox.has(after)
    assert [message.seq for message in mailbox.take(after).of(Positions)] == [1]
    assert [message.seq for message in mailbox.take(None).of(Positions)] == [2]


def test_the_reference_page_follows_the_catalogue():
    script = runpy.run_path(str(ROOT / "scripts" / "message_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run scripts/message_reference.py"
