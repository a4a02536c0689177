import signal
import socket
import subprocess
import time

import psutil

from live_twin import live
from railtwin.messages.catalogue import SERVICES
from railway import line, save, scenario, train
from servers import RAILTWIN, free_port, program, railtwin, wait_for


def all_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


def test_the_default_twin_shows_a_table_and_ctrl_c_leaves_nothing_behind(tmp_path, influx):
    started_ns = time.time_ns()
    settings = {"RAILTWIN_INFLUX_URL": influx.url, "RAILTWIN_INFLUX_DATABASE": "live"}
    with live(tmp_path, "--embedded", **settings) as (process, children, onlooker):
        assert len(children) == len(SERVICES) + 3  # with the broker, the clock and the console
        wait_for(lambda: "km/h" in (tmp_path / "output").read_text("utf-8"))
        heard_s = onlooker.heard("position")[-2]["time_s"]
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        assert all_gone(children)
    output = (tmp_path / "output").read_text("utf-8")
    assert "Northern Iran" in output
    assert "error" not in output.lower()
    last = influx.query("live", "SELECT last(twin_s) FROM train")[0]
    assert last["last"] >= heard_s
    assert influx.query("live", "SELECT * FROM health")
    assert started_ns < last["time"] < time.time_ns() + 10**9


def test_a_live_twin_plans_again_on_request_and_dies_whole_with_its_command(tmp_path):
    program("mosquitto")
    path = save(scenario(line("AB"), train("1", "AB"), train("2", "AB", "08:00")), tmp_path)
    with live(tmp_path, path, "--speed", 200) as (process, children, onlooker):
        onlooker.request("replan", depart_s={"2": [32400] * 2})
        (revised,) = wait_for(lambda: [heard for heard in onlooker.heard("timetable") if heard["revision"] == 2])
        assert revised["runs"][1]["calls"][0]["departure_s"] == 32400
        assert "mosquitto" in {child.name() for child in children}
        process.kill()
        assert wait_for(lambda: all_gone(children))


def test_a_taken_port_gets_a_clear_message():
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        port = occupant.getsockname()[1]
        result = railtwin("up", "--port", port, RAILTWIN_CONSOLE_PORT="0")
    assert result.returncode == 2
    assert f"port {port} is taken; choose another with --port" in result.stderr


def test_a_taken_port_of_the_console_is_refused_before_anything_starts():
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        port = occupant.getsockname()[1]
        result = railtwin("up", "--port", free_port(), RAILTWIN_CONSOLE_PORT=str(port))
    cause = f"the console cannot listen on 127.0.0.1, port {port}: Address already in use"
    assert (result.returncode, result.stderr) == (2, f"error: {cause}\n")


def test_help_loads_no_numerics():
    result = subprocess.run([RAILTWIN[0], "-X", "importtime", *RAILTWIN[1:], "--help"], capture_output=True, text=True)
    assert "reproduce" in result.stdout
    assert "numpy" not in result.stderr
