import doctest
import os
import re
import runpy
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import onlinecip
import pytest
from onlinecip import NamedCIP


def output_of(script):
    return subprocess.run(
        [sys.executable, script], capture_output=True, text=True, check=True
    ).stdout


def test_a_plan_from_yesterday_helps(examples):
    lines = output_of(examples / "plan_from_yesterday.py").splitlines()
    without, planned, hindsight = (float(line.split()[-1]) for line in lines)
    assert hindsight <= planned < without


def test_checking_against_the_reference(examples):
    assert output_of(examples / "check_against_reference.py").count("600 rows agree") == 3


@contextmanager
def service(examples, state):
    """The real server on a loopback socket of our own, killed without warning at the end."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [
            "-m",
            "uvicorn",
            "--app-dir",
            examples,
            "--factory",
            "capacity_service:create_app",
        ]
        server = subprocess.Popen(
            [sys.executable, *command, "--fd", str(listener.fileno()), "--log-level", "error"],
            pass_fds=[listener.fileno()],
            env={**os.environ, "CAPACITY_STATE": str(state)},
        )
        try:
            address = f"http://127.0.0.1:{listener.getsockname()[1]}"
            with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
                yield client
        finally:
            server.kill()
            server.wait()


@pytest.mark.skipif(sys.platform == "win32", reason="passes a socket to the server")
def test_the_service_survives_a_restart(examples, tmp_path):
    unbroken = NamedCIP(runpy.run_path(examples / "capacity_service.py")["PRICES"], 100)
    folder = tmp_path / "state"
    folder.mkdir()
    capacity = {"eu-west-1": 4, "us-east-2": 2, "ap-south-1": 3}
    for needs in ([6, 7, 20], [20, 33, 90]):
        with service(examples, folder / "fleet") as client:
            for need in needs:
                delta = unbroken.add_constraint(capacity, need)
                answer = client.post("/demands", json={"capacity": capacity, "need": need})
                assert answer.json() == {"buy": dict(delta), "cost": delta.cost}
            refused = client.post("/demands", json={"capacity": {"mars": 1}, "need": 1})
            assert (refused.status_code, "'mars'" in refused.text) == (422, True)
            folder.rename(tmp_path / "unmounted")
            assert (
                client.post("/demands", json={"capacity": capacity, "need": 500}).status_code == 503
            )
            (tmp_path / "unmounted").rename(folder)
            assert client.get("/fleet").json()["servers"] == unbroken.solution


def test_docstring_examples():
    for name in ("OnlineCIP", "NamedCIP"):
        test = doctest.DocTestParser().get_doctest(
            getattr(onlinecip, name).__doc__, vars(onlinecip).copy(), name, None, 0
        )
        result = doctest.DocTestRunner().run(test)
        assert result.attempted > 0 == result.failed


def test_the_python_sessions_in_the_docs(request, monkeypatch):
    root, attempted = request.config.rootpath, 0
    monkeypatch.chdir(root)
    for page in [root / "README.md", *sorted(root.glob("docs/*.md"))]:
        text = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
        result = doctest.DocTestRunner().run(
            doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
        )
        assert result.failed == 0
        attempted += result.attempted
    assert attempted > 0
