"""Measures the Python package: a small solve, the share of the time in the user's function, and what workers gain.

Usage: python3 benches/package.py [small] [share] [workers], with the package installed.
"""

import statistics
import sys
import time
import tomllib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import zoba

Array = NDArray[np.float64]
Samples = NDArray[np.int64]

WEIGHTS = 320
ROWS = 1800
SIZE = 25
SAMPLES = 1000
VALUE_SECONDS = 0.005
WORKERS = 16
GAP = 0.1
SEEDS = [100, 101, 102]


def small() -> None:
    def seconds() -> float:
        began = time.perf_counter()
        found = zoba.solve(lambda z, x: x @ x + z @ z, lambda z, x: ((x + z - 1) ** 2).sum(), x0=[2, 1], z0=[0, 0])
        assert found.success
        return time.perf_counter() - began

    print(f"A solve with two variables at each level: {statistics.median(seconds() for _ in range(21)):.3f} s")


def share() -> None:
    """A logistic regression with a ridge for each weight."""
    training, validation = np.random.default_rng(0).normal(0.05, 1, (2, ROWS, WEIGHTS))
    inside = 0.0

    def loss(rows: Array, z: Array, ridges: Array | None) -> Array:
        nonlocal inside
        began = time.perf_counter()
        values: Array = np.logaddexp(0, -z @ rows.T).mean(axis=1)
        if ridges is not None:
            values += (np.exp(ridges) * z * z).sum(axis=1)
        inside += time.perf_counter() - began
        return values

    outer, inner = (lambda z, x: loss(validation, z, None)), (lambda z, x: loss(training, z, x))
    problem = zoba.Problem(outer, inner, x0=np.full(WEIGHTS, -3), z0=np.zeros(WEIGHTS), vectorized=True)
    for method in ["auto", "hf-zoba"]:
        inside, began = 0.0, time.perf_counter()
        found = zoba.solve(problem, method=method)
        whole = time.perf_counter() - began
        print(f"{method}: {found.calls} calls in {whole:.1f} s, {inside / whole:.0%} of it in the user's functions")


class Quadratic:
    """The paper's, as in the preset `quadratic-25`. Its least value is 0, at x = 1 and z = 2."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.seed = seed
        self.g_z, self.g_x, self.f_z, self.f_x = random.standard_normal((4, SAMPLES, SIZE))
        self.z0, self.x0 = random.uniform(-5, 10, (2, SIZE))

    def inner(self, z: Array, x: Array, i: Samples) -> Array:
        return np.asarray(0.5 * (self.g_z[i] * (z - 2) - self.g_x[i] * (x - 1)).sum(-1) ** 2)

    def outer(self, z: Array, x: Array, j: Samples) -> Array:
        misfit = (self.f_z[j] * (z - 2) - self.f_x[j] * (x - 1)).sum(-1)
        return np.asarray(0.5 * misfit**2 + 0.5 * ((x - 1) ** 2).sum(-1))

    def value(self, x: Array) -> float:
        z = 2 + np.linalg.lstsq(self.g_z, self.g_x @ (x - 1))[0]
        return float(self.outer(z, x, np.arange(SAMPLES)).mean())

    def solve(self, run: dict[str, Any], budget: int, pool: ThreadPoolExecutor | None = None) -> zoba.Result:
        def slowed(function: Callable[..., Array]) -> Callable[..., Array]:
            def slow(z: Array, x: Array, samples: Samples) -> Array:
                time.sleep(VALUE_SECONDS * len(z))
                return function(z, x, samples)

            return slow if pool else function

        keys: dict[str, Any] = {"inner_samples": SAMPLES, "outer_samples": SAMPLES, "budget": budget, "seed": self.seed}
        functions = slowed(self.outer), slowed(self.inner)
        return zoba.solve(*functions, self.x0, self.z0, method=run, vectorized=True, workers=pool, **keys)

    def evaluations_to_gap(self, run: dict[str, Any]) -> int:
        budget = 2000
        while (found := self.solve(run, budget)).evals == 0 or self.value(found.x) > GAP * self.value(self.x0):
            budget = round(1.1 * budget)
            if budget > 200_000:
                sys.exit(f"{run['method']} does not reach the gap on seed {self.seed}")
        return found.evals


def workers() -> None:
    """Quick values show how many evaluations reach the gap. The same steps are then timed with slow ones."""
    preset = Path(__file__).parent.parent / "assets/presets/quadratic-25.toml"
    for run in tomllib.loads(preset.read_text(encoding="utf-8"))["run"][:5]:
        evaluations, seconds = [], []
        for problem in map(Quadratic, SEEDS):
            evaluations.append(problem.evaluations_to_gap(run))
            with ThreadPoolExecutor(WORKERS) as pool:
                seconds.append(problem.solve(run, evaluations[-1], pool).seconds)
        needed = statistics.median(evaluations)
        print(
            f"{run['method']}: {needed} evaluations, which are {needed * VALUE_SECONDS:.0f} s of work,"
            f" take {statistics.median(seconds):.1f} s with {WORKERS} workers",
            flush=True,
        )


if __name__ == "__main__":
    sections = {"small": small, "share": share, "workers": workers}
    for name in sys.argv[1:] or sections:
        sections[name]()
