import pytest

from railway import line, save, scenario, train
from servers import CASES, free_port, mosquitto, railtwin, summary_in


def both_ways(path, folder, port, *common, shards=1):
    statuses = [
        railtwin("run", path, "--trace", "--out", folder / name, *common, *options).returncode
        for name, options in (("one", []), ("many", ["--broker", f"mqtt://127.0.0.1:{port}", "--shards", shards]))
    ]
    for name in ("events.csv", "trace.csv"):
        assert (folder / "one" / name).read_bytes() == (folder / "many" / name).read_bytes()
    one, many = (summary_in(folder / name) | {"run": None, "wall_s": None} for name in ("one", "many"))
    assert one == many
    return statuses


def test_a_run_in_shards_over_mosquitto_is_identical_to_one_in_a_process(tmp_path, broker_port):
    trains = train("1", "ABC", driver="mpc"), train("2", "CBA"), train("3", "ABC", "06:01"), train("4", "BC", "06:02")
    hold = {"train": "2", "at": "C", "hold_min": 3}
    data = scenario(line("ABC", length_km=2.5, tracks=1), *trains, signalling="fuzzy", disturbances=[hold])
    path = save(data, tmp_path)
    assert both_ways(path, tmp_path, broker_port, "--without", "timetabler", shards=2) == [0, 0]
    assert summary_in(tmp_path / "many")["decisions"]


def test_a_stall_without_the_planner_is_the_same_too(tmp_path, broker_port):
    assert both_ways(CASES / "stall.yaml", tmp_path, broker_port, "--without", "planner") == [1, 1]


@pytest.mark.parametrize(
    ("url", "status", "cause"),
    [
        ("mqtt://127.0.0.1:{}", 1, "cannot connect to the broker"),
        ("http://127.0.0.1:{}", 2, "should look like mqtt://"),
    ],
)
def test_a_broker_that_is_not_there_is_named(tmp_path, url, status, cause):
    result = railtwin("run", CASES / "one-loop.yaml", "--out", tmp_path, "--broker", url.format(free_port()))
    assert (result.returncode, cause in result.stderr) == (status, True)


def test_a_broker_that_refuses_says_so_without_showing_the_password(tmp_path):
    with mosquitto(tmp_path, "listener 1883\nallow_anonymous false\n") as port:
        result = railtwin(
            "run", CASES / "one-loop.yaml", "--out", tmp_path, "--broker", f"mqtt://me:hush@127.0.0.1:{port}"
        )
    assert "refused the connection: Not authorized" in result.stderr
    assert "hush" not in result.stderr
