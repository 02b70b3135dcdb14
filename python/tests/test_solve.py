import json
import signal
import subprocess
import sys
import time
import traceback

import numpy as np
import psutil
import pytest
from problems import Counted, inner, outer
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import zoba


def test_a_closure_is_solved_and_every_call_is_counted():
    counted, target = Counted(), np.array([3.0, -1.0])
    found = zoba.solve(counted(lambda z, x: outer(z, x - target)), counted(inner), x0=[1, 1], z0=[0, 0])
    assert found.success and "converged" in found.message
    assert found.x == pytest.approx((1 + target) / 2, abs=1e-5)
    assert found.z == pytest.approx(1 - found.x, abs=1e-5)
    assert found.value == pytest.approx(4, abs=1e-6)
    assert found.calls == counted.calls > found.evals


def test_a_vectorised_function_gives_the_same_answer():
    one_by_one, together = (zoba.solve(outer, inner, [2, 3], [0, 0], vectorized=each) for each in [False, True])
    assert np.array_equal(one_by_one.x, together.x) and one_by_one.calls == together.calls


@pytest.mark.parametrize("limits", [{"x_min": 0.8}, {"bounds": [(0.8, None)]}, {"bounds": Bounds(0.8, np.inf)}])
def test_nothing_is_asked_outside_the_bounds(limits):
    def guarded(z, x):
        assert x[0] >= 0.8
        return inner(z, x)

    found = zoba.solve(outer, guarded, x0=2, z0=0, **limits)
    assert found.success and found.x == pytest.approx([0.8])


def seats(z, x):
    return 1.5 + x[0] / 4 - z[0]


@pytest.mark.parametrize("constraint", [seats, {"type": "ineq", "fun": seats}, NonlinearConstraint(seats, 0, np.inf)])
def test_a_constraint_decides_the_answer(constraint):
    revenue, utility = (lambda z, x: -x[0] * z[0]), (lambda z, x: z[0] ** 2 / 2 - (10 - x[0]) * z[0])
    found = zoba.solve(revenue, utility, x0=2, z0=0, x_min=0, x_max=10, inner_constraints=[constraint])
    assert found.success and "seats" in found.message
    assert (found.x, found.z) == (pytest.approx([6.8], abs=1e-3), pytest.approx([3.2], abs=1e-3))


@pytest.mark.parametrize("bounds", [[(0, None)] * 2, Bounds(0, [9, 9])])
def test_bounds_and_a_limit_both_hold(bounds):
    found = zoba.solve(lambda z, x: outer(z, x - 9), inner, x0=[0.2, 0.2], z0=[0, 0], bounds=bounds, x_max=0.5)
    assert found.success and found.x == pytest.approx([0.5, 0.5])


# Each says that x is at least (1, 2).
@pytest.mark.parametrize(
    ("constraint", "vectorized"),
    [
        (LinearConstraint(np.eye(2), [1, 2]), False),
        (LinearConstraint(np.eye(2), [1, 2]), True),
        (LinearConstraint(np.eye(2, 4, 2), [1, 2]), False),
        (lambda z, x: (x[0] - 1, x[1] - 2), False),
        (lambda z, x: x - [1, 2], True),
        (lambda z, x: [x[:, 0] - 1, x[:, 1] - 2], True),
    ],
)
def test_several_constraints_keep_their_order(constraint, vectorized):
    found = zoba.solve(outer, inner, x0=[3, 3], z0=[0, 0], outer_constraints=constraint, vectorized=vectorized)
    assert found.success and found.x == pytest.approx([1, 2], abs=1e-4)


def test_a_derivative_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="`jac`"):
        zoba.Problem(outer, inner, 2, 0, outer_constraints={"type": "ineq", "fun": seats, "jac": seats})


def test_constraints_that_cannot_hold_give_no_success():
    found = zoba.solve(outer, inner, x0=2, z0=0, outer_constraints=[lambda z, x: -1 - x[0] ** 2])
    assert found.verdict == "infeasible" and not found.success


def test_samples_are_averaged():
    shifts = [0.0, 1.0, 2.0]
    found = zoba.solve(outer, lambda z, x, i: (x[0] + z[0] - shifts[i]) ** 2, x0=2, z0=0, inner_samples=3)
    assert found.x == pytest.approx([0.5], abs=1e-3)


def test_global_leaves_a_higher_minimum():
    def hollows(z, x):
        return (z[0] ** 2 - 4) ** 2 + (x[0] + 2) ** 2 / 4

    local, best = (
        zoba.solve(hollows, lambda z, x: (z[0] - x[0]) ** 2, x0=2, z0=2, method=name) for name in ["auto", "global"]
    )
    assert local.x[0] > 1 and best.x == pytest.approx([-2], abs=1e-3) and len(best.minima) == 2


def test_the_cap_on_calls_holds():
    counted = Counted()
    found = zoba.solve(counted(outer), counted(inner), x0=np.arange(6), z0=np.zeros(6), max_calls=150)
    assert found.calls == counted.calls <= 150 and not found.success


def test_an_exception_comes_back_with_its_traceback():
    class Mine(Exception):
        pass

    def failing(z, x):
        if x[0] < 1.5:
            raise Mine("too low")
        return outer(z, x)

    with pytest.raises(Mine, match="too low") as caught:
        zoba.solve(failing, inner, x0=2, z0=0)
    assert traceback.extract_tb(caught.tb)[-1].name == "failing"


def test_printing_does_not_disturb_the_work(capfd):
    assert zoba.solve(lambda z, x: print('{"values": [0]}') or outer(z, x), inner, x0=2, z0=0).success
    assert "values" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"outer": lambda z, x: None}, TypeError, "`outer` returned None"),
        ({"inner": lambda z, x: [1, 2]}, ValueError, "`inner` must return one number"),
        ({"inner": lambda z, x: 1.0, "vectorized": True}, ValueError, "each row"),
        ({"x0": [[1, 2]]}, ValueError, "`x0` must be a number or a flat list"),
        ({"x0": np.nan}, ValueError, "x0"),
        ({"method": "zobba"}, ValueError, "zoba"),
        ({"method": "zoba", "rhoo": 1}, ValueError, "rho"),
        ({"x_min": 3, "x_max": 1}, ValueError, "x_m"),
        ({"outer": lambda z, x: "1.5"}, TypeError, "`outer` must return numbers"),
        ({"outer": lambda z, x: (1.0, [1, 2])}, TypeError, "`outer` must return numbers"),
        ({"outer": lambda x: 1.0}, TypeError, r"`outer` is called with \(z, x\)"),
        ({"inner_samples": 3}, TypeError, r"`inner` is called with \(z, x, sample\)"),
        ({"outer_constraints": [lambda z, x: x @ x <= 4]}, TypeError, "True or False"),
        ({"outer_constraints": [lambda z, x: [1.0, x[0] > 0]]}, TypeError, "True or False"),
        ({"inner_constraints": [seats, lambda z, x: None]}, TypeError, r"inner_constraints\[1\]` returned None"),
        ({"outer_constraints": {"type": "ineq", "fun": lambda x: x}}, TypeError, "is called with"),
        ({"outer_constraints": {"type": "ineq", "fun": seats, "arg": 1}}, ValueError, "'arg'"),
        ({"outer_constraints": NonlinearConstraint(seats, 0, 1, keep_feasible=True)}, ValueError, "keep_feasible"),
        ({"outer_constraints": NonlinearConstraint(seats, [0, 0], 1)}, ValueError, "`lb` and `ub`"),
        ({"outer_constraints": LinearConstraint([1, 1, 1], 0)}, ValueError, "3 columns"),
        ({"outer_constraints": lambda z, x: np.r_[x[:, 0], z[:, 0]], "vectorized": True}, ValueError, "shape"),
        ({"bounds": (0, 1)}, ValueError, "pair"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "3 entries"),
        ({"maxiter": 10}, TypeError, "`budget`"),
        ({"callback": print}, TypeError, "`callback`"),
        ({"constraints": [seats]}, TypeError, "`inner_constraints`"),
        ({"workers": 4}, TypeError, "must be an executor"),
    ],
)
def test_a_mistake_is_named(arguments, error, words):
    with pytest.raises(error, match=words) as caught:
        zoba.solve(**{"outer": outer, "inner": inner, "x0": 2, "z0": 0, **arguments})
    assert ".toml" not in str(caught.value)


SLOW_SCRIPT = """
import json, time, numpy as np, zoba
calls = 0
def valley(z, x):
    global calls
    calls += 1
    if calls == 40:
        print("under way", flush=True)
    if calls > 40:
        time.sleep(600)
    return 100 * (x[1] - z[0] ** 2) ** 2 + (1 - x[0]) ** 2
found = zoba.solve(valley, lambda z, x: (z[0] - x[0]) ** 2, x0=[-1.2, 1], z0=0)
print(json.dumps([found.verdict, found.message, found.value, found.x.tolist()]))
"""


@pytest.fixture
def slow_script():
    # A shell starts its background jobs with Ctrl-C ignored.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SLOW_SCRIPT
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "under way\n"
            yield process
        finally:
            process.kill()


def test_ctrl_c_returns_the_best_point_so_far(slow_script):
    [program] = psutil.Process(slow_script.pid).children()
    slow_script.send_signal(signal.SIGINT)
    verdict, message, value, x = json.loads(slow_script.communicate(timeout=60)[0])
    assert verdict == "unchecked" and "interrupted" in message and not program.is_running()
    assert value == pytest.approx(100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, rel=1e-3)
    assert value < 24


def test_the_program_ends_when_python_is_killed(slow_script):
    [program] = psutil.Process(slow_script.pid).children()
    slow_script.kill()
    with pytest.raises(psutil.NoSuchProcess):
        for _ in range(600):
            if program.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(program.pid)
            time.sleep(0.1)
