"""Checks the results of `zoba bench` with code of its own, and races nested SciPy on the same problems.

`peer.py PROBLEMS RESULTS` takes the file of problems and the folder that `zoba bench` wrote for it.
The formulas must be Python but for the power sign, and each constraint must end in `>= 0`.
"""

import csv
import statistics
import sys
import tomllib
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from nested import Array, Problem, objective
from scipy.optimize import minimize

TOLERANCE = 1e-4
OUTER_TOLERANCE = 1e-2
INNER_STARTS = 12


class Functions:
    """A problem's functions, which count their values as zoba does: a level's constraints at a point are one."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.counts: Counter[str] = Counter()
        self.objectives = {level: objective(problem[level]) for level in ["outer", "inner"]}
        self.rows = {
            level: [objective(text.removesuffix(">= 0")) for text in problem.get(f"{level}_constraints", [])]
            for level in ["outer", "inner"]
        }

    def value(self, level: str, z: Array, x: Array) -> float:
        self.counts["objectives"] += 1
        return self.objectives[level](z, x)

    def constraints(self, level: str, z: Array, x: Array) -> Array:
        self.counts["constraints"] += bool(self.rows[level])
        return np.array([row(z, x) for row in self.rows[level]] or [0.0])

    def bounds(self, letter: str) -> list[tuple[float, float]]:
        size = len(self.problem[f"{letter}0"])
        low = np.broadcast_to(self.problem.get(f"{letter}_min", -np.inf), size)
        high = np.broadcast_to(self.problem.get(f"{letter}_max", np.inf), size)
        return list(zip(low.tolist(), high.tolist(), strict=True))

    def respond(self, z: Array, x: Array) -> Array:
        found = minimize(
            lambda z: self.value("inner", z, x),
            z,
            method="SLSQP",
            bounds=self.bounds("z"),
            constraints={"type": "ineq", "fun": lambda z: self.constraints("inner", z, x)},
            tol=1e-10,
        )
        return np.array(found.x)

    def is_solved(self, z: Array, x: Array) -> bool:
        least = self.problem["least"]
        lowest_row = min(self.constraints(level, z, x).min() for level in self.rows)
        if not (lowest_row >= -TOLERANCE and self.value("outer", z, x) <= least + OUTER_TOLERANCE * max(1, abs(least))):
            return False
        own = self.value("inner", z, x)
        random = np.random.default_rng(0)
        for start in range(INNER_STARTS):
            rival = self.respond(z + [0.1, 1, 3][start % 3] * random.normal(size=len(z)), x)
            is_lower = self.value("inner", rival, x) < own - TOLERANCE * max(1, abs(own))
            if is_lower and self.constraints("inner", rival, x).min() > -1e-9:
                return False
        return True


def nested(problem: Problem) -> Counter[str] | None:
    """COBYLA round a warm-started SLSQP. Returns its values if it solves the problem."""
    functions = Functions(problem)
    z = np.array(problem["z0"], dtype=float)
    responses: dict[bytes, Array] = {}

    def response(x: Array) -> Array:
        nonlocal z
        if x.tobytes() not in responses:
            z = responses[x.tobytes()] = functions.respond(z, x)
        return responses[x.tobytes()]

    def rows(x: Array) -> Array:
        inner = functions.constraints("inner", response(x), x) + TOLERANCE / 100
        return np.concatenate([functions.constraints("outer", response(x), x), inner])

    found = minimize(
        lambda x: functions.value("outer", response(x), x),
        np.array(problem["x0"], dtype=float),
        method="COBYLA",
        bounds=functions.bounds("x"),
        constraints={"type": "ineq", "fun": rows},
    )
    return functions.counts if Functions(problem).is_solved(response(found.x), found.x) else None


def main(file: Path, results: Path) -> None:
    problems = tomllib.loads(file.read_text(encoding="utf-8"))
    theirs = {name: counts for name, problem in problems.items() if (counts := nested(problem))}
    print(f"Nested SciPy solves {len(theirs)} of {len(problems)}.")
    trials = list(csv.DictReader((results / "bench.csv").read_text(encoding="utf-8").splitlines()))
    for run in dict.fromkeys(trial["name"] for trial in trials):
        solved = []
        for trial in (trial for trial in trials if trial["name"] == run):
            z, x = (np.array(trial[letter].strip("[]").split(), dtype=float) for letter in "zx")
            if Functions(problems[trial["problem"]]).is_solved(z, x):
                solved.append(trial)
            elif trial["solved"] == "true":
                print(f"{run}: the answer to {trial['problem']} does not pass this check.")
        shared = [(int(trial["evals"]), theirs[trial["problem"]]) for trial in solved if trial["problem"] in theirs]
        print(f"{run} solves {len(solved)}.")
        if shared:
            whole = statistics.geometric_mean(evals / counts.total() for evals, counts in shared)
            strict = statistics.geometric_mean(evals / counts["objectives"] for evals, counts in shared)
            print(
                f"  Where both do, it takes {whole:.2f} times SciPy's values, or {strict:.2f} if constraints are free for SciPy."
            )


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main(Path(sys.argv[1]), Path(sys.argv[2]))
