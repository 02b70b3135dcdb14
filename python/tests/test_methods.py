import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from problems import Counted, inner, outer

import zoba

NumpyZoba = runpy.run_path(str(Path(__file__).parents[2] / "examples/python/own_method.py"))["NumpyZoba"]
KNOBS = {"rho": 1e-4, "gamma": 1e-2, "h": 1e-3, "b": 3, "l": 4}


class RandomSearch(zoba.Method):
    """Keeps a random move of each variable if it lowers that variable's objective."""

    reach = zoba.Knob(0.1, range=(1e-3, 10), help="The length of a move")
    tries = 4

    def start(self, z, x):
        self.moves = []

    def step(self, z, x, ask):
        zs, xs = (at + self.reach * ask.random.standard_normal((self.tries, len(at))) for at in (z, x))
        zs[0], xs[0] = z, x
        self.moves = [*self.moves[-2:], ask.number]
        return zs[np.argmin(ask.inner(zs, x))], xs[np.argmin(ask.outer(z, xs))]


def test_zoba_in_numpy_takes_the_steps_of_ours():
    ours, theirs = zoba.race("quadratic-25", [{"method": "zoba", **KNOBS}, NumpyZoba(**KNOBS)], budget=3000)
    assert (theirs.evals, theirs.steps) == (ours.evals, ours.steps) and ours.steps > 20
    assert theirs.x == pytest.approx(ours.x, rel=1e-5) and theirs.z == pytest.approx(ours.z, rel=1e-5)
    assert theirs.metrics == pytest.approx(ours.metrics, rel=1e-4) and ours.metrics["gap"] != 1


def test_an_own_method_is_counted_and_judged():
    counted = Counted()
    found = zoba.solve(counted(outer), counted(inner), x0=2, z0=0, method=RandomSearch, budget=800)
    assert (found.evals, found.steps) == (800, 100) and found.calls == counted.calls
    # It ignores how z responds, so it ends near x = 0 and not at the answer.
    assert abs(found.x[0]) < 0.1 and found.verdict is not None and not found.success


def test_a_run_that_goes_on_ends_as_an_unbroken_one_does(tmp_path):
    calls = 0

    def interrupted(z, x):
        nonlocal calls
        calls += 1
        if calls == 150:
            raise KeyboardInterrupt
        return inner(z, x)

    arguments = {"x0": 2, "z0": 0, "method": RandomSearch(reach=0.01), "budget": 800}
    with pytest.warns(UserWarning, match="interrupted"):
        first = zoba.solve(outer, interrupted, out=tmp_path, **arguments)
    second, unbroken = zoba.solve(outer, interrupted, out=tmp_path, **arguments), zoba.solve(outer, inner, **arguments)
    assert 0 < first.steps < second.steps and np.array_equal(second.x, unbroken.x)


def test_its_knobs_are_swept():
    swept = zoba.sweep("quadratic-25", NumpyZoba(gamma=[0, 1e-2], b=2, l=[2, 4]), budget=2000)
    table = swept.to_frame()
    assert len(table) == 4 and set(table[table.gamma == 0].gap) == {1}
    [best] = zoba.race("quadratic-25", swept.best.values(), budget=2000)
    assert best.metrics["gap"] == pytest.approx(table.gap.min()) and table.gap.min() < 1


def test_its_knobs_are_tuned():
    problem = {"outer": "(x - 3)^2", "inner": "(z - x)^2", "least": 0}
    start = RandomSearch(reach=2e-3)
    tuned = zoba.tune(problem, start, budget=160, effort=40)
    before, after = zoba.race(problem, [start, tuned], budget=160, seed=7)
    assert after.value < before.value / 2


def test_an_exception_in_a_step_comes_back():
    class Broken(zoba.Method):
        def step(self, z, x, ask):
            return z, x * (1 / ask.number)

    with pytest.raises(ZeroDivisionError):
        zoba.race("quadratic-25", Broken)


def test_a_step_that_asks_for_nothing_is_refused():
    class Idle(zoba.Method):
        def step(self, z, x, ask):
            return z, x

    with pytest.raises(zoba.Error, match="asked for no value"):
        zoba.race("quadratic-25", Idle)


def test_a_race_gives_a_frame_and_draws_itself():
    results = zoba.race(zoba.Problem(outer, inner, 2, 0, least=0.5), ["auto", "hf-zoba"], repeats=2, budget=2000)
    table = results.to_frame()
    assert list(table.name) == ["auto", "auto", "hf-zoba", "hf-zoba"] and table.gap.max() < 0.1
    assert results.trace().evals.max() == table.evals.max()
    assert "<svg" in results.figures["overview"] and "<img" in results._repr_html_()


def test_repeats_are_summarised_and_survive_a_pickle():
    run = {"name": "50%_of & x", "method": "hf-zoba", "rho": 1e-3, "gamma": 1e-3}
    results = zoba.race("quadratic-25", [run], repeats=5, budget=2000)
    [row] = results.summary().rows
    assert [row["gap_q1"], row["gap"], row["gap_q3"]] == sorted(each.metrics["gap"] for each in results)[1:4]
    assert len(repr(results).splitlines()) == 2
    assert rf"50\%\_of \& x & 5 & {row['gap']:.3g} (" in results.summary().to_latex()
    copy = pickle.loads(pickle.dumps(results))
    assert np.array_equal(copy[4].x, results[4].x) and copy.trace().equals(results.trace())
    with pytest.raises(zoba.Error, match="pickle"):
        copy.show()


def test_a_benchmark_says_who_solves_what():
    problems = {
        "closures": zoba.Problem(outer, inner, x0=2, z0=0, least=0.5),
        "=formulas": {"outer": "(x - 3)^2", "inner": "(z - x)^2", "least": 0},
    }
    found = zoba.bench(problems, ["auto", RandomSearch], budget=2000)
    solved = found.to_frame().set_index(["name", "problem"]).solved
    assert solved["auto"].to_dict() == {"closures": True, "=formulas": True} and not solved["RandomSearch", "closures"]
    assert sorted(found.figures) == ["data-profile", "performance-profile"]


def test_a_file_starts_its_program_only_if_allowed(tmp_path):
    file = tmp_path / "experiment.toml"
    file.write_text('[problem]\nkind = "command"\ncommand = ["touch", "started"]\np = 1\nd = 1')
    with pytest.raises(ValueError, match="allow_command=True"):
        zoba.race(file)
    assert not (tmp_path / "started").exists()
