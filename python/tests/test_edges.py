"""What changes between two calls, a disk that fills, and the range of a model's pixels."""

import functools
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import zoba


def shifted(z, x, shift):
    return float((x[0] - shift) ** 2 + z[0] ** 2)


@pytest.mark.parametrize("changed", ["closure", "partial", "constraint"])
def test_a_run_does_not_go_on_with_another_problem(tmp_path, changed):
    calls = []

    def solve(value):
        tilt, shift, limit = (value if changed == each else 1.0 for each in ["closure", "partial", "constraint"])

        def inner(z, x):
            calls.append(x)
            if len(calls) == 60:
                raise KeyboardInterrupt
            return float((z[0] - tilt * x[0]) ** 2 + 1)

        outer = functools.partial(shifted, shift=shift)
        return zoba.solve(outer, inner, 2, 0, outer_constraints=[lambda z, x: x[0] + limit], out=tmp_path)

    with pytest.warns(UserWarning, match="interrupted"):
        solve(1.0)
    for _ in range(2):
        with pytest.raises(ValueError, match="no longer gives the answers.*force=True"):
            solve(3.0)
    assert solve(1.0).x == pytest.approx([0.5], abs=1e-4)


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
def test_calls_stop_when_their_record_cannot_grow_and_a_resume_loses_none(tmp_path):
    script = textwrap.dedent("""
        import resource, sys, zoba
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]), resource.RLIM_INFINITY))
        def asked(value):
            print("call")
            return float(value)
        outer, inner = lambda z, x: asked(x @ x + z @ z), lambda z, x: asked((x + z - 1) @ (x + z - 1))
        run = {"method": "hf-zoba", "rho": 0.05, "gamma": 0.01, "l": 2}
        print(zoba.solve(outer, inner, [2] * 9, [0] * 9, method=run, max_calls=1500, out=sys.argv[1]).x)
    """)

    def run(name, limit):
        words = [sys.executable, "-c", script, tmp_path / name, str(limit)]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    full = run("cut", 150_000)
    rows = len((tmp_path / "cut/evaluations.csv").read_text().splitlines()) - 1
    assert "no more calls are made" in full.stderr and full.stdout.count("call") == rows < 600
    resumed, whole = run("cut", 10**9), run("whole", 10**9)
    assert rows + resumed.stdout.count("call") <= 1500
    assert resumed.stdout.replace("call\n", "") == whole.stdout.replace("call\n", "") != ""


def test_a_model_gets_no_pixel_outside_its_range_and_its_steps_are_remarked_on():
    images = np.random.default_rng(0).random((40, 6, 6))
    weights = np.random.default_rng(1).normal(size=(36, 3))
    ends = []

    def classify(batch):
        ends.extend([batch.min(), batch.max()])
        return np.round(batch.reshape(len(batch), -1) @ weights, 1)

    with pytest.warns(UserWarning) as caught:
        zoba.attack(classify, images, np.arange(40) % 3, digit="all", budget=3000, progress=False)
    assert 0 <= min(ends) and max(ends) <= 1
    assert any("move in steps" in str(warning.message) for warning in caught)


def test_a_constraint_without_a_value_is_named():
    found = zoba.solve(lambda z, x: x @ x, lambda z, x: z @ z, 2, 0, outer_constraints=[lambda z, x: float("nan")])
    assert not found.success and "outer_constraints[0] ≥ 0, which is NaN there" in found.message


def test_a_benchmark_takes_presets():
    found = zoba.bench(["quadratic-25"], ["hf-zoba", "zmdsba"], budget=20000)
    [alone] = zoba.race("quadratic-25", "hf-zoba", budget=20000, repeats=1)
    assert found.rows[0]["outer"] == pytest.approx(alone.metrics["gap"]) and len(found.rows) == 2
