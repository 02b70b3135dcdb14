import runpy
import select
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from problems import Counted, inner, outer

import zoba

pytestmark = pytest.mark.usefixtures("screen")
RUN = {"name": "mine", "method": "hf-zoba", "rho": 0.1, "gamma": 0.05, "b": 1, "l": 4}


def until(condition, attempt=lambda: None):
    for _ in range(100):
        attempt()
        time.sleep(0.3)
        if found := condition():
            return found
    pytest.fail("the window did not do it")


def ask_palette(words):
    focus = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "^ZOBA$", "windowfocus"]
    subprocess.run(focus, check=True, timeout=60)
    for action in [["key", "Escape"], ["key", "ctrl+k"], ["type", words], ["key", "Return"]]:
        subprocess.run(["xdotool", *action], check=True)
        time.sleep(0.3)


def test_the_window_runs_our_functions_while_python_stays_free():
    counted = Counted()
    problem = zoba.Problem(counted(outer), counted(inner), x0=2, z0=0)
    with zoba.show(problem, [RUN]) as first, zoba.show(problem, ["auto"]) as second:
        until(lambda: counted.calls > 200)
        assert zoba.solve(outer, inner, x0=2, z0=0).success and first.is_open and second.is_open
    assert not first.is_open and first.error is None and first.knobs["mine"]["rho"] == 0.1


def test_a_change_in_the_window_comes_back():
    with zoba.show(zoba.Problem(outer, inner, x0=2, z0=0), [RUN]) as window:
        until(lambda: window.knobs["mine"].get("calibrate"), lambda: ask_palette("Calibrate"))
    assert zoba.solve(outer, inner, x0=2, z0=0, method=window.knobs["mine"]).x == pytest.approx([0.5], abs=0.01)


def test_a_run_that_is_copied_as_python_repeats(tmp_path):
    def clipboard():
        return subprocess.run(
            ["xclip", "-o", "-selection", "clipboard"], check=False, capture_output=True, text=True
        ).stdout

    results = zoba.race("quadratic-25", [RUN | {"rho": 1e-3, "gamma": 1e-3}], budget=3000, seed=5)
    with results.show():
        script = until(clipboard, lambda: ask_palette("Copy the run as Python"))
    (tmp_path / "copied.py").write_text(script)
    assert np.array_equal(runpy.run_path(tmp_path / "copied.py")["results"][0].x, results[0].x)


def test_an_exception_fails_only_the_run():
    with zoba.show(zoba.Problem(outer, lambda z, x: z[5], x0=2, z0=0), [RUN]) as window:
        assert isinstance(until(lambda: window.error), IndexError) and window.is_open


ENDING_SCRIPT = """
import time, zoba
from concurrent.futures import ThreadPoolExecutor
window, late_calls = None, []
def outer(z, x):
    time.sleep(0.01)
    if window is not None:
        late_calls.append(x)
    if len(late_calls) == 100:
        print("served", flush=True)
    return x @ x + z @ z
problem = zoba.Problem(outer, outer, x0=2, z0=1, workers=ThreadPoolExecutor(1))
window = zoba.show(problem, [{"method": "hf-zoba", "rho": 0.1, "l": 4}])
"""


def test_workers_serve_the_window_while_a_script_waits_for_it():
    with subprocess.Popen([sys.executable, "-c", ENDING_SCRIPT], stdout=subprocess.PIPE) as script:
        try:
            assert select.select([script.stdout], [], [], 120)[0] and script.stdout.readline() == b"served\n"
        finally:
            for program in psutil.Process(script.pid).children():
                program.kill()


def test_without_a_display_it_says_so(monkeypatch):
    monkeypatch.delenv("DISPLAY")
    with pytest.raises(zoba.Error, match="(?i)display"):
        zoba.show("quadratic-25")
