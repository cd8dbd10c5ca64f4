"""Local processes and a real Dask cluster on loopback give what one process gives."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import distributed
import psutil
import pytest

from estikit import InputError, campaign
from estikit.campaign import pools
from support import ROOT, trials, wait_for

RUNS = 8
WITH_TRIALS = os.environ | {"PYTHONPATH": str(ROOT / "tests")}


def as_text(results):
    return json.dumps([vars(run) for run in results.runs])


@pytest.fixture
def expected(tmp_path):
    (tmp_path / "open").touch()
    results = campaign.run(partial(trials.held_up, gate=tmp_path / "open"), runs=RUNS, workers=1)
    assert not results.failed
    return as_text(results)


@contextmanager
def dask(*arguments):
    command = [
        sys.executable,
        "-m",
        "dask",
        *arguments,
        "--host=127.0.0.1",
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
    ]
    with subprocess.Popen(command, env=WITH_TRIALS, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def kill_the_held_up_worker(gate):
    wait_for(gate.exists)
    os.kill(int(gate.read_text()), signal.SIGKILL)


def test_a_killed_local_worker_is_reported_and_the_campaign_resumes(tmp_path, expected):
    start = partial(
        campaign.run,
        partial(trials.held_up, gate=tmp_path / "gate"),
        runs=RUNS,
        folder=tmp_path / "runs",
        workers=2,
    )
    with ThreadPoolExecutor(1) as pool:
        pool.submit(kill_the_held_up_worker, tmp_path / "gate")
        with pytest.raises(InputError, match="a worker was killed"):
            start()
    again = start()
    assert 1 <= again.reused < RUNS
    assert as_text(again) == expected


def test_a_cluster_that_loses_one_of_two_workers(tmp_path, expected):
    contact, gate = tmp_path / "scheduler.json", tmp_path / "gate"
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port=0", f"--scheduler-file={contact}"))
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        options = ("--nthreads=1", "--no-nanny", f"--local-directory={tmp_path}")
        workers = [stack.enter_context(dask("worker", address, *options)) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        stack.enter_context(ThreadPoolExecutor(1)).submit(kill_the_held_up_worker, gate)
        results = campaign.run(partial(trials.held_up, gate=gate), runs=RUNS, scheduler=address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert as_text(results) == expected


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(pools, "_CONNECT_S", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            campaign.run(trials.draw, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_a_killed_campaign_leaves_no_worker(tmp_path):
    script = (
        "from estikit import campaign; from support import trials; campaign.run(trials.held_up,"
        " {'gate': ['gate']}, seed=3, runs=2, workers=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, env=WITH_TRIALS, stderr=subprocess.DEVNULL
    ) as process:
        wait_for((tmp_path / "gate").exists)
        worker = psutil.Process(int((tmp_path / "gate").read_text()))
        assert worker.pid != process.pid
        process.kill()

    def gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(gone)
