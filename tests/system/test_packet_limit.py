"""Each broker that railtwin sets up carries all that a service accepts, and cuts off a client that sends far more."""

import subprocess
from contextlib import contextmanager

import pytest

from railtwin.messages.wire import most_bytes
from railtwin.scenario.load import load_scenario
from railtwin_twin.live.broker import BrokerChoice, most_packet_bytes
from railway import line, save, scenario, train
from servers import CASES, Onlooker, free_port, listens, program, railtwin, running, wait_for

SMALL = str(CASES / "one-loop.yaml")


@contextmanager
def broker(kind, folder):
    port = free_port()
    if kind == "credentials":
        railtwin("credentials", "--folder", folder, "--port", port, RAILTWIN_SCENARIO=SMALL)
        with running([program("mosquitto"), "-c", folder / "mosquitto.conf"], stderr=subprocess.DEVNULL):
            wait_for(lambda: listens(port))
            yield port, ("train", (folder / "train.password").read_text())
    else:
        with BrokerChoice(None, port, kind == "embedded", SMALL).running(print):
            yield port, None


@pytest.mark.parametrize("kind", ["credentials", "mosquitto", "embedded"])
def test_the_largest_message_passes_and_one_three_times_the_size_does_not(kind, tmp_path):
    largest, topic = most_bytes(load_scenario(SMALL).scenario), "railtwin/live/position/train"
    with (
        broker(kind, tmp_path) as (port, login),
        Onlooker(port, login=login) as onlooker,
        Onlooker(port, "railtwin/nothing", login) as sender,
    ):
        sender.client.publish(topic, bytes(3 * largest))
        wait_for(lambda: len(sender.subscribed) > 1 or onlooker.payloads())  # cut off, it connects again
        sender.client.publish(topic, bytes(largest))
        assert [len(payload) for payload in wait_for(onlooker.payloads)] == [largest]


def test_the_limit_grows_with_the_scenario_up_to_that_of_mqtt(tmp_path):
    def limit_for(count):
        path = str(save(scenario(line("AB"), *(train(f"t{n}", "AB") for n in range(count))), tmp_path))
        assert most_packet_bytes(path) > most_bytes(load_scenario(path).scenario)
        return most_packet_bytes(path)

    assert limit_for(2) < limit_for(200) < limit_for(1100) == 268_435_455
