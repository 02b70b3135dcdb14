"""Auto-tune beside Optuna's TPE and CMA-ES samplers, at equal evaluations: python3 benches/tuners.py [PROBLEM ...]

Each tuner starts from the same setting of HF-ZOBA and searches the same ranges. Its result is then run on fresh
seeds. It needs a release build, optuna and cmaes.
"""

import csv
import io
import math
import os
import statistics
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import optuna

ZOBA = os.environ.get("ZOBA", str(Path(__file__).parent.parent / "target/release/zoba"))
EFFORT = 100
SEARCHES = 3
FRESH_SEED = 9000
FRESH_REPEATS = 15
START = {"rho": 1e-3, "gamma": 1e-3, "b1": 3, "b2": 3, "l1": 3, "l2": 3}
RANGES = {"rho": (1e-6, 100.0), "gamma": (1e-6, 100.0)} | dict.fromkeys(["b1", "b2", "l1", "l2"], (1, 100))
# The budget, the keys of the problem, and the metric that is its score.
PROBLEMS = {
    "quadratic-25": (100_000, "kind = 'quadratic'\np = 25\nd = 25", "gap"),
    "quadratic-50": (100_000, "kind = 'quadratic'\np = 50\nd = 50", "gap"),
    "quadratic-100": (100_000, "kind = 'quadratic'\np = 100\nd = 100", "gap"),
    "logcosh": (100_000, "kind = 'logcosh'", "gap"),
    "smoothing": (10_000, "kind = 'smoothing'", "gap"),
    "mislabelled-digits": (10_000, "kind = 'mislabelled-digits'", "value"),
}

Knobs = dict[str, float]


def zoba(command: str, problem: str, knobs: Knobs, seed: int, *flags: str) -> str:
    """Returns the table of a sweep, or the experiment that a search has found."""
    budget, keys, _ = PROBLEMS[problem]
    lines = [f"budget = {budget}", f"seed = {seed}", "[problem]", keys, "[[run]]", "method = 'hf-zoba'"]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "experiment.toml")
        file.write_text("\n".join(lines + [f"{key} = {value}" for key, value in knobs.items()]))
        words = [ZOBA, command, str(file), "--out", f"{folder}/out", *flags]
        subprocess.run(words, check=True, capture_output=True)
        return Path(folder, "out", "sweep.csv" if command == "sweep" else "tuned.toml").read_text()


def score(problem: str, knobs: Knobs, seed: int, repeats: int) -> float:
    rows = csv.DictReader(io.StringIO(zoba("sweep", problem, knobs, seed, "--set", f"repeats={repeats}")))
    cells = [row[PROBLEMS[problem][2]] if row["status"] == "finished" and row["steps"] != "0" else "" for row in rows]
    return statistics.median(abs(float(cell or "inf")) for cell in cells)


def by_zoba(problem: str, seed: int) -> Knobs:
    ranges = [f"--knob={key}={low}..{high}" for key, (low, high) in RANGES.items()]
    run = tomllib.loads(zoba("tune", problem, START, seed, "--effort", str(EFFORT), *ranges))["run"][0]
    return {key: value for key, value in run.items() if key not in ("name", "method")}


def by_optuna(problem: str, seed: int, sampler: optuna.samplers.BaseSampler) -> Knobs:
    def objective(trial: optuna.Trial) -> float:
        knobs: Knobs = {}
        for key, (low, high) in RANGES.items():
            if key in ("rho", "gamma"):
                knobs[key] = trial.suggest_float(key, low, high, log=True)
            else:
                knobs[key] = trial.suggest_int(key, int(low), int(high), log=True)
        # One seed for all trials, so that they differ only by their knobs.
        return math.log(min(max(score(problem, knobs, seed, 1), 1e-300), 1e300))

    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial(START)
    study.optimize(objective, n_trials=EFFORT)
    return dict(study.best_params)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print("problem: the start; auto-tune; TPE; CMA-ES, each as the median of its searches and then all of them")
    for problem in sys.argv[1:] or PROBLEMS:
        seeds = range(1, SEARCHES + 1)
        found = [
            [START],
            [by_zoba(problem, seed) for seed in seeds],
            [by_optuna(problem, seed, optuna.samplers.TPESampler(seed=seed)) for seed in seeds],
            [by_optuna(problem, seed, optuna.samplers.CmaEsSampler(seed=seed)) for seed in seeds],
        ]
        scores = [[score(problem, knobs, FRESH_SEED, FRESH_REPEATS) for knobs in each] for each in found]
        cells = [f"{statistics.median(own):.3g} ({', '.join(f'{value:.2g}' for value in own)})" for own in scores]
        print(f"{problem}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
