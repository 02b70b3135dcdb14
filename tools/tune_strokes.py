"""Chooses the knobs of `attack-strokes` with equal effort: 120 trials for each run, twelve on each digit in turn.

Usage: python3 tune_strokes.py MODEL.onnx, for an MNIST model that takes pixels from 0 to 1. It needs `zoba` on the path.
It is an evolution strategy: each generation scatters settings around a centre, which then moves to the best of them.
"""

import csv
import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

Knobs = dict[str, float]
Fixed = dict[str, str | float]

COUNTS = {"b1", "l1", "b2", "l2", "b", "n_inner", "n_inverse"}
STEPS = {"rho", "gamma", "rho_v", "lambda", "v_radius"}
# Decays are searched in this unit, and all other knobs by their logarithms.
DECAY_UNIT = 0.15
DIGITS = [1, 3, 4, 6, 8, 9, 0, 2, 5, 7]
# Of the best five in a generation.
WEIGHTS = [0.35, 0.27, 0.19, 0.12, 0.07]

OURS: Fixed = {"method": "hf-zoba", "adaptive": True, "momentum": 0.5, "anneal": 100000, "lazy": 1000, "v_step": 0}
DECAYS: Knobs = {"rho_decay": 0.2, "gamma_decay": 0.2, "h_decay": 0.2}
BATCHES: Knobs = {"b1": 3, "l1": 1.5, "b2": 12, "l2": 3, "v_radius": 0.1}
# What is fixed, and where the search begins.
RUNS: dict[str, tuple[Fixed, Knobs]] = {
    "hf-zoba-plus": (OURS, {"rho": 0.3, "gamma": 1.2, "h": 0.8, "b1": 4, "l1": 2, "b2": 12, "l2": 3, "h_decay": 0.25}),
    "fixed-x": ({**OURS, "gamma": 0, "b2": 1, "l2": 1}, {"rho": 0.05, "h": 0.3, "b1": 6, "l1": 3, "h_decay": 0.25}),
    "hf-zoba": ({"method": "hf-zoba"}, dict(rho=1, gamma=5, h=0.8, h_hat=0.5, **BATCHES, **DECAYS)),
    "zoba": ({"method": "zoba"}, dict(rho=1, gamma=5, h=0.8, **BATCHES, **DECAYS)),
    "zdsba": ({"method": "zdsba"}, dict(rho=0.1, gamma=0.3, h=0.8, n_inner=2, n_inverse=1, rho_v=0.01, **DECAYS)),
    "zmdsba": ({"method": "zmdsba"}, dict(rho=0.1, gamma=2, h=0.8, n_inner=6, n_inverse=1, rho_v=0.01, b=10, **DECAYS)),
    "opt-zmdsba": ({"method": "opt-zmdsba"}, dict(rho=0.1, gamma=2, h=0.8, n_inner=4, b=10, **{"lambda": 1}, **DECAYS)),
}


def knob(name: str, coordinate: float) -> float:
    if name in DECAYS:
        return round(max(0, coordinate * DECAY_UNIT), 2)
    return max(1, round(math.exp(coordinate))) if name in COUNTS else float(f"{math.exp(coordinate):.2g}")


def table(fixed: Fixed, point: Knobs) -> str:
    knobs = {**fixed, **{name: knob(name, coordinate) for name, coordinate in point.items()}}
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in knobs.items())


def scores(tables: list[str], model: Path, digit: int, seed: int) -> list[float]:
    """The distortion, with 15% more for each point of accuracy above 5%."""
    problem = f"kind = 'attack'\nbasis = 'strokes'\ndigit = {digit}\nmodel = {json.dumps(str(model))}\nmean = 0\n"
    runs = "".join(f"[[run]]\nname = '{number}'\n{knobs}" for number, knobs in enumerate(tables))
    found = [math.inf] * len(tables)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trials.toml").write_text(f"budget = 100000\nseed = {seed}\n[problem]\n{problem}{runs}", "utf-8")
        subprocess.run(["zoba", "sweep", "trials.toml", "--out", "out"], cwd=folder, check=True, capture_output=True)
        for row in csv.DictReader(Path(folder, "out/sweep.csv").read_text("utf-8").splitlines()):
            score = float(row["distortion"] or "nan") * (1 + 15 * max(0, float(row["accuracy"] or "nan") - 0.05))
            found[int(row["name"])] = math.inf if math.isnan(score) else score
    return found


def search(fixed: Fixed, start: Knobs, model: Path) -> Knobs:
    draw = random.Random(1)
    centre = {name: value / DECAY_UNIT if name in DECAYS else math.log(value) for name, value in start.items()}
    for generation, digit in enumerate(DIGITS):
        spread = 0.9 * 0.87**generation
        points: list[Knobs] = []
        for _ in range(6):
            step = {name: draw.gauss(0, spread * (1 if name in STEPS else 0.55)) for name in centre}
            points += [{name: centre[name] + sign * step[name] for name in centre} for sign in (1, -1)]
        found = scores([table(fixed, point) for point in points], model, digit, seed=100 + generation)
        best = [points[index] for index in sorted(range(len(points)), key=found.__getitem__)]
        centre = {name: sum(w * point[name] for w, point in zip(WEIGHTS, best, strict=False)) for name in centre}
    return centre


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for run, (settings, first) in RUNS.items():
        print(f"[[run]]\nname = '{run}'\n{table(settings, search(settings, first, Path(sys.argv[1]).resolve()))}")
