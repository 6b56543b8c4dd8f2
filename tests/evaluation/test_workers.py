import multiprocessing
import os
import socket
import sys
import time
from itertools import count, islice

import pytest

from chainpath.evaluation import workers
from chainpath.evaluation.workers import run_all
from chainpath.model.errors import ChainpathError, InputError
from chainpath.placement.registry import resolve


def test_jobs_are_made_only_as_workers_need_them():
    answers = run_all(str, count(), workers=2)

    assert all(answer == str(job) for job, answer in islice(answers, 30))
    answers.close()
    assert not multiprocessing.active_children()


def test_a_failure_does_not_wait_for_the_jobs_that_are_running():
    with pytest.raises(ValueError, match="non-negative"):
        list(run_all(time.sleep, [10**6, -1], workers=2))

    assert not multiprocessing.active_children()


def test_a_workers_error_arrives_whole():
    with pytest.raises(InputError, match="did you mean 'exact'"):
        list(run_all(resolve, ["exakt"], workers=2))


def test_a_dead_worker_is_reported():
    with pytest.raises(ChainpathError, match="a worker process died"):
        list(run_all(os._exit, [1], workers=2))


def test_a_scheduler_that_is_not_there_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ChainpathError, match="no Dask scheduler answers"):
            list(run_all(str, [1], scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "pigeon://127.0.0.1:1"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="is not a Dask scheduler's address"):
        list(run_all(str, [1], scheduler=address))


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)

    with pytest.raises(ChainpathError, match=r"dask\[distributed\]"):
        list(run_all(str, [1], scheduler="tcp://127.0.0.1:1"))
