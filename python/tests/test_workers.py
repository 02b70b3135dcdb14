import functools
import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from problems import inner, inner_that_kills_one_worker, outer

import zoba

RUN = {"x0": [2, 1], "z0": [0, 0], "method": "hf-zoba", "rho": 0.1, "gamma": 0.05, "b": 1, "l": 4, "budget": 200}


def assert_same_as_serial(found):
    serial = zoba.solve(outer, inner, **RUN)
    assert np.array_equal(found.x, serial.x) and np.array_equal(found.z, serial.z)
    assert (found.evals, found.message) == (serial.evals, serial.message) and found.steps > 5


@pytest.mark.parametrize("vectorized", [False, True])
def test_threads_give_the_serial_result(vectorized):
    with ThreadPoolExecutor(3) as pool:
        assert_same_as_serial(zoba.solve(outer, inner, workers=pool, vectorized=vectorized, **RUN))


def test_a_pool_of_processes_survives_a_killed_worker(tmp_path):
    deadly = functools.partial(inner_that_kills_one_worker, tmp_path / "killed")
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(UserWarning, match="a worker has died"):
        assert_same_as_serial(zoba.solve(outer, deadly, workers=pool, **RUN))


def test_a_dask_cluster_survives_a_killed_worker(tmp_path):
    deadly = functools.partial(inner_that_kills_one_worker, tmp_path / "killed")
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        assert_same_as_serial(zoba.solve(outer, deadly, workers=client.get_executor(), **RUN))
    assert (tmp_path / "killed").exists()


def test_an_exception_in_a_worker_comes_back():
    with ThreadPoolExecutor(2) as pool, pytest.raises(IndexError):
        zoba.solve(outer, lambda z, x: z[5], workers=pool, **RUN)


FORKING_SCRIPT = """
import multiprocessing, zoba
from concurrent.futures import ProcessPoolExecutor
def failing(z, x):
    return 1 / 0
with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    zoba.solve(failing, failing, x0=2, z0=0, workers=pool)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")
def test_an_exception_ends_the_work_although_workers_were_forked():
    ended = subprocess.run([sys.executable, "-c", FORKING_SCRIPT], check=False, capture_output=True, timeout=120)
    assert ended.stderr.strip().endswith(b"ZeroDivisionError: division by zero")
