import os
import signal
import subprocess
import sys
import time

import httpx
import pytest

import dmine

# Its forked child outlives it.
PARENT = """
import os, sys, time, dmine
db = dmine.connect(store=sys.argv[1])
child = os.fork()
if child:
    print(db._api.address, child, flush=True)
time.sleep(600)
"""


def answers(address):
    try:
        return httpx.get(f"{address}/health/live", trust_env=False).is_success
    except httpx.TransportError:
        return False


def test_the_server_is_on_loopback_and_needs_its_token(db):
    address = db._api.address

    with pytest.raises(dmine.Error) as failure:
        dmine.connect(address, token="not-the-token-of-this-server")

    assert address.startswith("http://127.0.0.1:") and failure.value.code == "denied"
    with dmine.connect(address, token=db._api._http.headers["Authorization"].split()[1]) as other:
        assert other.query("SELECT 1 + 1").result["rows"] == [[2]]
    assert answers(address)


def test_closing_stops_the_server_and_keeps_the_store(tmp_path):
    with dmine.connect(store=tmp_path) as db:
        table = db.load({"a": [1]}, "kept")

    assert not answers(db._api.address)
    with pytest.raises(dmine.Error, match="closed"):
        table.to_arrow()
    assert dmine.connect(store=tmp_path).dataset("kept").to_arrow()["a"].to_pylist() == [1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Needs fork.")
def test_the_server_ends_when_its_parent_is_killed(tmp_path):
    with subprocess.Popen([sys.executable, "-W", "ignore", "-c", PARENT, tmp_path], stdout=subprocess.PIPE, text=True) as parent:
        address, child = parent.stdout.readline().split()
        try:
            assert answers(address)
            parent.kill()
            deadline = time.monotonic() + 120
            while answers(address) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert not answers(address)
        finally:
            parent.kill()
            os.kill(int(child), signal.SIGKILL)


def test_a_server_that_cannot_start_says_why(tmp_path, monkeypatch):
    with pytest.raises(dmine.Error, match="--threads takes"):
        dmine.connect(store=tmp_path, threads=0)
    with pytest.raises(dmine.Error, match="give `store=`"):
        dmine.connect("store")
    monkeypatch.setenv("DMINE", str(tmp_path / "absent"))
    with pytest.raises(dmine.Error, match="set DMINE"):
        dmine.connect(store=tmp_path)
