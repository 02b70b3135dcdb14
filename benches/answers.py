"""How near each method comes to the known answers of `problems/smooth.toml`, and its cost beside nested SciPy."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import nested
import numpy as np
from nested import Array, Problem

HERE = Path(__file__).parent
ZOBA = HERE.parent / "target" / "release" / "zoba"
METHODS = ["auto", "hf-zoba", "zoba", "zdsba", "zmdsba", "opt-zmdsba"]
NOTES = ["answer", "least"]
SEED = 100  # The methods' constants were chosen on seeds below this.


def read(name: str) -> dict[str, Problem]:
    return tomllib.loads((HERE / "problems" / f"{name}.toml").read_text(encoding="utf-8"))


def run(problem: Problem) -> dict[str, dict[str, Any]]:
    """Each default run's entry in the summary, with its x."""
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in problem.items() if key not in NOTES)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        text = f'seed = {SEED}\n[problem]\nkind = "formula"\n' + re.sub("Infinity", "inf", keys)
        (folder / "problem.toml").write_text(text, encoding="utf-8")
        command = [str(ZOBA), "run", "problem.toml", "--out", "out"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        summary = folder / "out" / "summary.json"
        if not summary.exists():
            sys.exit(done.stderr)
        entries = json.loads(summary.read_text(encoding="utf-8"))["runs"]
        return {entry["name"]: entry | {"x": np.load(folder / "out" / entry["folder"] / "x.npy")} for entry in entries}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def dense(size: int) -> Problem:
    """Log-cosh terms in which every z depends on every x and every other z."""
    random = np.random.default_rng(SEED + size)
    pull = np.eye(size) + 0.3 * random.normal(size=(size, size)) / size**0.5
    mix = random.normal(size=(size, size)) / size**0.5
    pull, mix, target = pull.round(3), mix.round(3), random.normal(size=size).round(3)

    def linear(weights: Array, letter: str) -> str:
        return " + ".join(f"({weight})*{letter}{index}" for index, weight in enumerate(weights, 1))

    inner = [f"(z{i + 1} - ({linear(pull[i], 'x')}))^2/2 + log(cosh({linear(mix[i], 'z')}))" for i in range(size)]
    outer = [f"log(cosh(z{i + 1} - ({target[i]}))) + log(cosh(x{i + 1}))/4" for i in range(size)]

    # Gradient descent on the exact Ψ. Both curvatures are bounded, so fixed steps converge.
    x = np.zeros(size)
    z = np.zeros(size)
    for _ in range(3000):
        for _ in range(5):
            slopes = np.tanh(mix @ z)
            hessian = np.eye(size) + mix.T @ ((1 - slopes**2)[:, None] * mix)
            z = z - 0.8 * np.linalg.solve(hessian, z - pull @ x + mix.T @ slopes)
        x = x - 0.3 * (np.tanh(x) / 4 + pull.T @ np.linalg.solve(hessian, np.tanh(z - target)))
    return {"outer": " + ".join(outer), "inner": " + ".join(inner), "x0": [2] * size, "z0": [0] * size, "answer": x}


def smooth() -> None:
    header("Problem", "SciPy's evaluations", "auto's", *(f"Error: {method}" for method in METHODS))
    ratios = []
    for name, problem in (read("smooth") | {"dense-10": dense(10), "dense-25": dense(25)}).items():
        entries = run(problem)
        theirs = nested.evaluations(problem)
        ours = entries["auto"]["evals"]
        errors = [nested.error(problem, entries[method]["x"]) for method in METHODS]
        row(name, f"{theirs:,}" if theirs else "failed", f"{ours:,}", *(f"{error:.0e}" for error in errors))
        if theirs and not name.startswith("dense"):
            ratios.append(ours / theirs)
    print(f"\nauto / SciPy on the {len(ratios)} small ones that SciPy solves: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    smooth()
