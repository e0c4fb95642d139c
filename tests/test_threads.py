"""BLAS is held to one thread only while rhobar needs that."""

import numpy as np
import pytest
import threadpoolctl

import rhobar
from rhobar.threads import serial_blas
from support.runs import run


def blas_threads():
    """NumPy's. Other packages bring copies of their own, some of which have no threads."""
    blas = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
    own = [each for each in blas if "numpy" in each["filepath"]]
    return min(each["num_threads"] for each in own or blas)


def test_the_limit_is_lifted_by_the_last_to_leave_and_after_an_error():
    with threadpoolctl.threadpool_limits(2):
        first, second = serial_blas(), serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == 1
        second.__exit__(None, None, None)
        assert blas_threads() == 2
        data = rhobar.simulate(np.eye(2) / 2, 100, seed=1)
        str(run(data))
        with pytest.raises(rhobar.InputError):
            run(data, chains=0)
        assert blas_threads() == 2
