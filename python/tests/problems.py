"""Functions at the top of a module, which worker processes can import."""

import os
import signal
from pathlib import Path

import numpy as np


# z*(x) = 1 - x, so the least value is 1/2 for each coordinate, at x = z = 1/2.
def outer(z, x):
    return np.sum(x**2 + z**2, axis=-1)


def inner(z, x):
    return np.sum((x + z - 1) ** 2, axis=-1)


def inner_that_kills_one_worker(marker: Path, z, x):
    if x[0] != 2:
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            pass
        else:
            os.kill(os.getpid(), signal.SIGKILL)
    return inner(z, x)


class Counted:
    def __init__(self):
        self.calls = 0

    def __call__(self, function):
        def counted(z, x, *sample):
            self.calls += len(z) if z.ndim == 2 else 1
            return function(z, x, *sample)

        return counted
