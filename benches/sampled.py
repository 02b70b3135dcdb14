"""The gaps that each method leaves on problems with samples, beside a nested peer and SOBA with true gradients.

It needs the Python package, NumPy and SciPy. `--suite` takes any file with a `SUITE` like that of `families.py`.
"""

import argparse
import contextlib
import itertools
import runpy
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from families import Objective, Problem, Samples
from nested import Array, Ended
from scipy.optimize import minimize

import zoba

BUDGET = 100_000
METHODS = ["auto", "hf-zoba-plus", "hf-zoba", "zoba", "nested", "soba"]
STEP = 1e-5
"""The length of the peers' differences."""
SOBA_CALLS = 5
"""A step of SOBA takes three gradients and two Hessian products, and each counts as one evaluation."""


def slopes(objective: Objective, z: Array, x: Array, samples: Samples, axes: slice) -> tuple[float, Array]:
    """The mean over the samples, and its forward differences along some axes of (z, x)."""
    offsets = np.eye(len(z) + len(x))[axes]
    points = np.repeat(np.r_[z, x] + STEP * np.vstack([0 * offsets[0], offsets]), len(samples), axis=0)
    values = objective(points[:, : len(z)], points[:, len(z) :], np.tile(samples, len(offsets) + 1))
    means = values.reshape(-1, len(samples)).mean(1)
    return float(means[0]), (means[1:] - means[0]) / STEP


def nested_run(problem: Problem, seed: int, batch: int) -> Array:
    """L-BFGS-B at both levels on one batch, with warm starts. The hypergradient comes from a second solve, of g + εf."""
    p, spent = len(problem.z0), 0
    random = np.random.default_rng(seed)
    of_f, of_g = (random.permutation(n)[:batch] for n in (problem.outer_samples, problem.inner_samples))
    in_z, in_x, nudge = slice(0, p), slice(p, None), 0.05
    z, best = problem.z0, (np.inf, problem.x0)

    def paid(objective: Objective, z: Array, x: Array, samples: Samples, axes: slice) -> tuple[float, Array]:
        nonlocal spent
        value, gradient = slopes(objective, z, x, samples, axes)
        spent += len(samples) * (len(gradient) + 1)
        if spent > BUDGET:
            raise Ended
        return value, gradient

    def solve(start: Array, x: Array, weight: float) -> Array:
        def inner(z: Array) -> tuple[float, Array]:
            value, gradient = paid(problem.g, z, x, of_g, in_z)
            return value + weight * float(pull @ z), gradient + weight * pull

        pull = paid(problem.f, start, x, of_f, in_z)[1] if weight else 0 * start
        return np.asarray(minimize(inner, start, jac=True, method="L-BFGS-B", options={"maxiter": 8}).x)

    def psi(x: Array) -> tuple[float, Array]:
        nonlocal z, best
        z = solve(z, x, 0)
        value, direct = paid(problem.f, z, x, of_f, in_x)
        best = min(best, (value, x.copy()), key=lambda pair: pair[0])
        after, before = (paid(problem.g, at, x, of_g, in_x)[1] for at in (solve(z, x, nudge), z))
        return value, direct + (after - before) / nudge

    with contextlib.suppress(Ended):
        while True:
            minimize(psi, best[1], jac=True, method="L-BFGS-B", bounds=[(-problem.bound, problem.bound)] * len(best[1]))
    return best[1]


def nested(problem: Problem, seed: int) -> Array:
    """With the best of a few batch sizes, judged by the true gap. A small batch is biased, and a large one allows few steps."""
    most = max(problem.outer_samples, problem.inner_samples)
    return min((nested_run(problem, seed, batch) for batch in {min(n, most) for n in (4, 16, 64)}), key=problem.gap)


def soba_run(problem: Problem, seed: int, rho: float, gamma: float, steps: int) -> Array:
    """Dagréou, Ablin, Vaiter and Moreau (2022), with steps that fall as the root of time. Derivatives are not charged."""
    random, p, everything = np.random.default_rng(seed), len(problem.z0), slice(None)
    z, v, x = problem.z0, 0 * problem.z0, problem.x0
    for step in range(steps):
        of_f, of_g = (random.integers(n, size=1) for n in (problem.outer_samples, problem.inner_samples))
        shift = 1e-3 / max(float(np.linalg.norm(v)), 1e-12)
        gradient = slopes(problem.g, z, x, of_g, everything)[1]
        product = (slopes(problem.g, z + shift * v, x, of_g, everything)[1] - gradient) / shift
        direction = product + slopes(problem.f, z, x, of_f, everything)[1]
        fade = (1 + step / 500) ** -0.5
        z, v = z - fade * rho * gradient[:p], v - fade * rho * direction[:p]
        x = np.clip(x - fade * gamma * direction[p:], -problem.bound, problem.bound)
        if not np.abs(np.r_[z, v, x]).max() < 1e9:
            return problem.x0
    return x


def soba(problem: Problem, seed: int) -> Array:
    """With the best steps of a grid, which is tried on this very problem against its true gap."""
    samples, in_z = np.arange(min(problem.inner_samples, 20)), slice(0, len(problem.z0))
    ahead, here = (slopes(problem.g, problem.z0 + shift, problem.x0, samples, in_z)[1] for shift in (0.01, 0))
    rho, steps = 0.01 / float(np.abs(ahead - here).sum()), BUDGET // SOBA_CALLS
    grid = itertools.product([0.3 * rho, rho, 3 * rho], [1e-3, 1e-2, 0.1, 1])
    with np.errstate(all="ignore"):
        chosen = min(grid, key=lambda pair: problem.gap(soba_run(problem, seed, pair[0], pair[1], steps // 10)))
        return soba_run(problem, seed, *chosen, steps)


def ours(problem: Problem, method: str, seed: int) -> Array:
    def with_samples(objective: Objective, count: int) -> Callable[..., Array]:
        return objective if count > 1 else lambda z, x: objective(z, x, np.zeros(len(z), dtype=int))

    counts = {"outer_samples": problem.outer_samples, "inner_samples": problem.inner_samples}
    keys: dict[str, Any] = {key: count for key, count in counts.items() if count > 1}
    keys |= {"x_min": -problem.bound, "x_max": problem.bound} if np.isfinite(problem.bound) else {}
    f, g = with_samples(problem.f, problem.outer_samples), with_samples(problem.g, problem.inner_samples)
    stated = zoba.Problem(f, g, problem.x0, problem.z0, vectorized=True, **keys)
    return np.asarray(zoba.solve(stated, method=method, budget=BUDGET, seed=seed, progress=False).x)


def gap(problem: Problem, method: str, seed: int) -> float:
    peers = {"nested": nested, "soba": soba}
    return problem.gap(peers[method](problem, seed) if method in peers else ours(problem, method, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", type=Path, default=Path(__file__).with_name("families.py"))
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[100, 101, 102], help="each draws other data")
    arguments = parser.parse_args()

    def show(name: str, gaps: list[float]) -> None:
        print(f"| {name} | " + " | ".join(f"{gap:.2g}" for gap in gaps) + " |", flush=True)

    print("| Problem | " + " | ".join(arguments.methods) + " |\n|" + " --- |" * (len(arguments.methods) + 1))
    table = []
    for name, build in runpy.run_path(str(arguments.suite))["SUITE"].items():
        problems = {seed: build(seed) for seed in arguments.seeds}
        table.append([statistics.median(gap(problems[s], method, s) for s in problems) for method in arguments.methods])
        show(name, table[-1])
    # The reference is a local minimum, so a gap can be under zero.
    show(
        "Geometric mean",
        [statistics.geometric_mean(max(gap, 1e-4) for gap in each) for each in zip(*table, strict=True)],
    )


if __name__ == "__main__":
    main()
