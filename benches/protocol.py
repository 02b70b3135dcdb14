"""Compares the time that a NumPy program spends reading its batches with the time that it spends computing.

Usage: python3 benches/protocol.py [ZOBA]. It runs zoba on a logistic regression with 320 weights and a ridge for each,
once with JSON and once with binary arrays. This same file is the program. Times are of the processor, without waiting.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

WEIGHTS = 320
SAMPLES = 12
ROWS = 150
EXPERIMENT = f"""budget = 20000
[problem]
kind = "command"
p = {WEIGHTS}
d = {WEIGHTS}
inner_samples = {SAMPLES}
outer_samples = {SAMPLES}
x0 = -3
[[run]]
method = "hf-zoba"
l = 25
"""


def loss(signed_rows: Array, z: Array, sample: NDArray[np.uint64]) -> Array:
    """One product of matrices for each sample of the batch, which is as quick as NumPy gets."""
    values = np.empty(len(z))
    for index in set(sample.tolist()):
        chosen = sample == index
        values[chosen] = np.logaddexp(0, -z[chosen] @ signed_rows[index].T).mean(axis=1)
    return values


def serve(report: Path) -> None:
    signed_rows = np.random.default_rng(0).normal(0.05, 1, (SAMPLES, ROWS, WEIGHTS))
    source = sys.stdin.buffer
    reading = computing = 0.0
    points = 0
    while True:
        began = time.thread_time()
        if not (line := source.readline()):
            break
        request = json.loads(line)
        if count := request.get("count"):
            z = np.frombuffer(source.read(8 * count * request["p"])).reshape(count, -1)
            x = np.frombuffer(source.read(8 * count * request["d"])).reshape(count, -1)
            sample = np.frombuffer(source.read(8 * count), np.uint64)
        else:
            z, x, sample = np.array(request["z"]), np.array(request["x"]), np.array(request["sample"], np.uint64)
        read = time.thread_time()
        values = loss(signed_rows, z, sample)
        if request["level"] == "inner":
            values += (np.exp(x) * z * z).sum(axis=1)
        reading += read - began
        computing += time.thread_time() - read
        points += len(z)
        print(json.dumps({"values": values.tolist()}), flush=True)
    report.write_text(json.dumps([1e6 * reading / points, 1e6 * computing / points]))


def compare(zoba: str) -> None:
    for form in ["json", "binary"]:
        with tempfile.TemporaryDirectory() as scratch:
            experiment, report = Path(scratch, "experiment.toml"), Path(scratch, "report.json")
            experiment.write_text(EXPERIMENT)
            command = json.dumps([sys.executable, str(Path(__file__).resolve()), "--serve", str(report)])
            keys = ["--set", f"problem.command={command}", "--set", f"problem.binary={form == 'binary'}"]
            words = [zoba, "run", str(experiment), "--allow-command", "--out", str(Path(scratch, "out")), *keys]
            subprocess.run(words, check=True, capture_output=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
            reading, computing = json.loads(report.read_text())
        print(f"{form}: {reading:.1f} µs a point to read, {computing:.1f} to compute, ratio {reading / computing:.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(Path(sys.argv[2]))
    else:
        compare(sys.argv[1] if sys.argv[1:] else "target/release/zoba")
