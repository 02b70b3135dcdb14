"""The solves that `auto` needs to close 99% of the gap with the user's own solver, beside SciPy's COBYQA.

It needs the Python package, NumPy and SciPy. The lowest feasible Ψ that any of the runs finds stands for the minimum.
"""

import argparse
import statistics
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from followers import KINDS, Array, Follower
from scipy.optimize import NonlinearConstraint, minimize

import zoba

SOLVES_PER_COORDINATE = 60
"""A run that has not closed the gap in so many solves counts as needing twice as many."""
VIOLATION = 1e-3


class Watched:
    """A solver that notes Ψ at each new x, with infinity where that is infeasible."""

    def __init__(self, problem: Follower) -> None:
        self.problem = problem
        self.answers: dict[bytes, Array] = {}
        self.values: list[float] = []

    def __call__(self, x: Array, _last: Array | None = None) -> Array:
        if x.tobytes() not in self.answers:
            z = self.answers[x.tobytes()] = self.problem.solver(x)
            is_feasible = self.problem.constraint is None or self.problem.constraint(z, x) >= -VIOLATION
            self.values.append(self.problem.outer(z, x) if is_feasible else np.inf)
        return self.answers[x.tobytes()]


def cobyqa(problem: Follower, limit: int, radius: float) -> list[float]:
    solver = Watched(problem)

    def reduced(function: Callable[[Array, Array], float]) -> Callable[[Array], float]:
        return lambda x: function(solver(x), x)

    constraints = [] if problem.constraint is None else [NonlinearConstraint(reduced(problem.constraint), 0, np.inf)]
    bounds, options = [(problem.x_min, problem.x_max)] * len(problem.x0), {"maxfev": limit, "initial_tr_radius": radius}
    minimize(
        reduced(problem.outer), problem.x0, method="COBYQA", bounds=bounds, constraints=constraints, options=options
    )
    return solver.values


def ours(problem: Follower) -> tuple[list[float], zoba.Result]:
    solver = Watched(problem)
    constraints = None if problem.constraint is None else [problem.constraint]
    limits: dict[str, Any] = {"x_min": problem.x_min, "x_max": problem.x_max, "outer_constraints": constraints}
    return solver.values, zoba.solve(problem.outer, x0=problem.x0, inner_solver=solver, **limits)


def race(problem: Follower) -> tuple[list[int], list[bool], list[int], str]:
    """For `auto`, COBYQA and COBYQA with our first radius: the solves to 99%, whether that was reached, and all solves."""
    limit = SOLVES_PER_COORDINATE * (len(problem.x0) + 1)
    values, result = ours(problem)
    runs = [values, cobyqa(problem, limit, 1), cobyqa(problem, limit, 0.2 * (problem.x_max - problem.x_min))]
    least = min(map(min, runs))
    bar = least + 0.01 * (values[0] - least)
    reached = [next((count for count, value in enumerate(run[:limit], 1) if value <= bar), 2 * limit) for run in runs]
    verdict = f"{result.verdict}{' above the bar' if result.success and result.value > bar else ''}"
    return reached, [count <= limit for count in reached], list(map(len, runs)), verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    results = {name: [race(kind(np.random.default_rng(seed))) for seed in seeds] for name, kind in KINDS.items()}
    results["all"] = [race for races in results.values() for race in races]
    print("Each cell has auto, COBYQA, and COBYQA with a first radius of a fifth of the box, as auto has.")
    print(f"{'':18}{'solves to 99%':20}{'reached':14}{'all solves':20}verdicts")
    for name, races in results.items():
        reached, solved, totals, verdicts = zip(*races, strict=True)
        needed, spent = ([statistics.geometric_mean(run) for run in np.transpose(each)] for each in (reached, totals))
        cells = [" ".join(f"{number:4.0f}" for number in cell) for cell in (needed, np.sum(solved, axis=0), spent)]
        print(f"{name:18}{cells[0]:18}{cells[1]:16}{cells[2]:20}{dict(Counter(verdicts))}")


if __name__ == "__main__":
    main()
