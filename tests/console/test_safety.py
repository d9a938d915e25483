"""The page moves a machine: what the server refuses."""

import json
import socket
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from nsmeas.console import server
from nsmeas.instruments.errors import InputError
from nsmeas.sessions.storage.locks import bench_lock
from support import lab
from support.console import by_hand, console


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    with console(lab.write(tmp_path_factory.mktemp("safety"), bench={"support_height": "0 mm"})) as made:
        yield made


def test_it_listens_on_loopback_alone(call):
    assert urlsplit(call.address).hostname == "127.0.0.1"
    [listener] = server._listen(0)
    with listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_each_console_has_its_own_long_token(call, tmp_path):
    with console(lab.write(tmp_path)) as other:
        assert other.token != call.token and len(other.token) >= 32
        assert other.request("GET", f"/?token={call.token}")[0] == 403


@pytest.mark.parametrize("token", ["", "wrong", "%C3%A9"])
def test_no_request_is_answered_without_the_token(call, token):
    for path in (f"/?token={token}", f"/assets/{token}/main.js", f"/runs/x/brief.pdf?token={token}", "/anything"):
        status, body = call.request("GET", path)
        assert status == 403 and call.token.encode() not in body
    assert call.request("POST", "/api/start", '{"dry": true}', X_Token=token)[0] == 403
    assert call("state")["job"] is None
    assert call.request("GET", f"/?token={call.token}")[0] == 200
    assert call.request("GET", f"/assets/{call.token}/main.js")[0] == 200


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "lab.example"},
        {"Host": "lab.example:PORT"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://lab.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(call, header):
    header = {name: text.replace("PORT", str(call.port)) for name, text in header.items()}
    assert call.request("GET", f"/?token={call.token}", **header)[0] == 403
    assert call.request("POST", "/api/start", '{"dry": true}', X_Token=call.token, **header)[0] == 403
    assert call("state")["job"] is None


def test_its_own_names_are_accepted(call):
    for host in (f"127.0.0.1:{call.port}", f"localhost:{call.port}"):
        assert call.request("POST", "/api/state", X_Token=call.token, Host=host, Origin=f"http://{host}")[0] == 200


def test_a_link_cannot_start_anything(call):
    assert call.request("GET", f"/api/start?dry=true&token={call.token}")[0] == 405


def test_it_serves_no_file_outside_the_runs_folders(tmp_path):
    session, run = lab.write(tmp_path), tmp_path / "runs" / "one"
    run.mkdir(parents=True)
    (run / "run.sqlite").write_bytes(b"not a database")
    (run / "brief.pdf").write_bytes(b"the brief")
    with console(session) as call:
        [listed] = call("runs")["runs"]

        def get(path):
            return call.request("GET", path, X_Token=call.token)

        assert get(f"/runs/{listed['id']}/brief.pdf") == (200, b"the brief")
        for name in ("../../session.yaml", "..%2F..%2Fsession.yaml", "..%5C..%5Csession.yaml", "run.sqlite"):
            assert get(f"/runs/{listed['id']}/{name}")[0] == 404
        assert get("/runs/..%2F/session.yaml")[0] == get(f"/assets/{call.token}/..%2Fserver.py")[0] == 404
        assert "does not know this run" in call("summary", run=str(run))["refused"]
        assert "Restore it from a backup" in call("summary", run=listed["id"])["refused"]
        try:
            (run / "brief.docx").symlink_to(session)
        except OSError:
            pytest.skip("this account cannot make links")
        assert get(f"/runs/{listed['id']}/brief.docx")[0] == 404


@pytest.mark.parametrize(
    "name, body",
    [
        ("start", "not JSON"),
        ("start", "[true]"),
        ("start", "{}"),
        ("start", '{"dry": "yes"}'),
        ("by_hand", '{"dry": true, "action": "jog", "values": {"axis": "z", "step": NaN}}'),
        ("by_hand", '{"dry": true, "action": "jog", "values": {"axis": "z", "step": "far"}}'),
    ],
)
def test_a_malformed_request_does_nothing(call, name, body):
    assert call.request("POST", f"/api/{name}", body, X_Token=call.token)[0] == 400
    assert call("state")["job"] is None


def test_only_the_benchs_own_actions_can_be_asked_for(call):
    assert "no action" in call("by_hand", dry=True, action="_park")["refused"]
    assert call.request("POST", "/api/close", X_Token=call.token)[0] == 404


def jog(call, axis, step):
    return call("by_hand", dry=True, action="jog", values={"axis": axis, "step": step})


def lowest_reached(call):
    """Steps down until that is refused. Returns the height of the probe's centre in mm, and the reason."""
    for _ in range(200):
        if why := jog(call, "z", -0.001).get("refused"):
            return call("state")["hand"]["position"]["eut"][2], why
    raise AssertionError("no step was refused")


def test_a_jog_into_the_eut_or_the_table_is_refused(call):
    by_hand(call, "home")
    by_hand(call, "approach", face="top")
    height, why = lowest_reached(call)
    assert "the EUT" in why and 10 + 7 < height < 10 + 7 + 5  # the EUT's top, and the probe's housing
    by_hand(call, "approach", face="left")
    height, why = lowest_reached(call)
    assert "the table" in why and 7 < height < 7 + 5


def test_a_jog_is_one_bounded_step(call):
    call("let_go")
    assert "Home" in jog(call, "x", -0.001)["refused"]
    by_hand(call, "home")
    start = call("state")["hand"]["position"]["machine"]
    assert "refused" in jog(call, "x", -0.2)
    body = json.dumps({"dry": True, "action": "jog", "values": {"axis": "x", "step": -0.01}})
    with closing(socket.create_connection(("127.0.0.1", call.port))) as page:  # closed without waiting for the answer
        head = f"Host: 127.0.0.1:{call.port}\r\nX-Token: {call.token}\r\nContent-Length: {len(body)}"
        page.sendall(f"POST /api/by_hand HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
        call.until(lambda state: (state["hand"]["position"] or {"machine": start})["machine"] != start)
    by_hand(call, "instruments")  # it takes its turn after any move
    assert call("state")["hand"]["position"]["machine"] == pytest.approx([start[0] - 10, *start[1:]])


@pytest.mark.slow
def test_it_takes_the_same_bench_lock_as_a_run(tmp_path):
    address = str(tmp_path / "no-such-port")
    entries = {"analyser": {"address": f"ASRL{address}1::INSTR"}, "switch": {"address": f"ASRL{address}2::INSTR"}}
    entries |= {"scope": {"address": f"ASRL{address}3::INSTR"}, "positioner": {"address": address}}
    with console(lab.write(tmp_path, bench={"instruments": entries})) as call:
        with bench_lock("another", [address]):
            assert "the bench is in use" in call("by_hand", dry=False, action="home")["refused"]
        assert "Home" in call("by_hand", dry=False, action="park")["refused"]
        with pytest.raises(InputError, match="press Release") as refusal, bench_lock("another", [address]):
            pass
        assert f"holds {address}." in str(refusal.value)
        call("let_go")
        with bench_lock("another", [address]):
            call("start", dry=False)
            assert "the bench is in use" in call.to_the_end()["outcome"]["text"]


def test_a_console_for_dry_runs_never_opens_the_real_bench(tmp_path):
    with console(lab.write(tmp_path), dry_only=True) as call:
        for name, values in {"start": {}, "walk": {}, "system_check": {}, "by_hand": {"action": "home"}}.items():
            assert "dry runs only" in call(name, dry=False, **values)["refused"]
        assert call("state")["job"] is None


def test_a_port_in_use_and_a_missing_file_are_named(call, tmp_path):
    taken = lab.nsmeas_here("console", lab.write(tmp_path), "--no-browser", "--port", call.port)
    assert taken.returncode == 2 and f"port {call.port} cannot be used" in taken.stderr
    missing = lab.nsmeas_here("console", tmp_path / "absent.yaml", "--no-browser")
    assert missing.returncode == 2 and "absent.yaml: there is nothing here" in missing.stderr
    no_run = lab.nsmeas_here("console", tmp_path, "--no-browser")
    assert no_run.returncode == 2 and "there is no run here" in no_run.stderr
