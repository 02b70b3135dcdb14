"""What the package offers. Each job is one of the program's commands."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ._experiment import TOP_KEYS, AnyMethod, AnyProblem, Experiment, printed
from ._link import Keys
from ._problem import CONSTRAINT_KEYS, Attack, Problem
from ._results import Benchmark, Result, Results, Sweep
from ._scipy import refuse_keywords
from ._toml import entries, literal, spelled
from ._window import Window

Methods = Iterable[AnyMethod] | AnyMethod | None
Out = str | os.PathLike[str] | None

# For `solve`, any other keyword is a knob.
PROBLEM_KEYS = [
    *["vectorized", "workers", "bounds", "p", "d", "x_min", "x_max", "z_min", "z_max", "least", "evaluations"],
    *["inner_samples", "outer_samples", *CONSTRAINT_KEYS],
    *["inner_solver", "integrality", "integer", "maximize", "maximise", "x_names", "z_names"],
]
JOB_KEYS = [*TOP_KEYS, "out", "force", "progress"]


def _experiment(problem: AnyProblem, methods: Methods, keys: Keys, out: Out = None, force: bool = False) -> Experiment:
    experiment = Experiment(out, force)
    experiment.set_problem(problem, keys.pop("allow_command", False))
    experiment.set_keys(keys)
    experiment.set_methods(methods)
    return experiment


def _carry_out(experiment: Experiment, command: str, flags: list[str], force: bool, progress: bool | None) -> str:
    """Returns the program's notes. Any command was written by the caller, or allowed when its file was read."""
    link = experiment.start(command, experiment.write(), ["--allow-command", *flags, *["--force"] * force], progress)
    link.run()
    link.check()
    return link.notes


def race(
    problem: AnyProblem,
    methods: Methods = None,
    *,
    out: Out = None,
    force: bool = False,
    progress: bool | None = None,
    **keys: Any,
) -> Results:
    """Runs several methods on one problem, with the same samples and budget. Ctrl-C returns what there is so far.

    `problem` is a `Problem`, an `Attack`, a preset's name, an experiment file, or a dict of a `[problem]`'s keys.
    A method is a name, your own `Method`, or a dict of a `[[run]]`'s keys. Keywords are the file's other keys, such as
    `budget` and `repeats`. With `out`, the results and the record of answers are kept in that folder, and the same
    call goes on after an interruption. A file may start a program only with `allow_command=True`.
    """
    experiment = _experiment(problem, methods, keys, out, force)
    summary = experiment.out / "summary.json"
    earlier = summary.stat().st_mtime_ns if summary.exists() else None
    try:
        _carry_out(experiment, "run", [], force, progress)
    except KeyboardInterrupt:
        if not summary.exists() or summary.stat().st_mtime_ns == earlier:
            raise
        warnings.warn("interrupted, so the results are unfinished", stacklevel=2)
    return Results(experiment)


def _only(results: Results) -> Result:
    results._experiment.remove()
    return results[0]


def solve(
    outer: Callable[..., Any] | Problem,
    inner: Callable[..., Any] | None = None,
    x0: ArrayLike | None = None,
    z0: ArrayLike | None = None,
    *,
    method: AnyMethod = "auto",
    **keys: Any,
) -> Result:
    """Minimises `outer(z, x)` over x, where z minimises `inner(z, x)`. Look at the result's `verdict`.

    Keywords are those of `Problem` and of `race`, such as `x_min`, `inner_solver`, `workers` and `max_calls`, and the
    knobs of `method`. `method="global"` also searches for a lower minimum. Ctrl-C returns the best point so far.
    """
    if keys.get("repeats", 1) != 1:
        raise ValueError("`solve` gives one result; use `race` for `repeats`")
    # A method of the user's own may have a knob of any name.
    refuse_keywords(keys if isinstance(method, str) else keys.keys() & {"constraints"})
    of_job = {key: keys.pop(key) for key in JOB_KEYS if key in keys}
    of_problem = {key: keys.pop(key) for key in PROBLEM_KEYS if key in keys}
    if isinstance(outer, Problem):
        if of_problem or any(each is not None for each in (inner, x0, z0)):
            raise TypeError("a Problem has its own functions, start and limits; give them when you make it")
        problem = outer
    else:
        problem = Problem(outer, inner, x0, z0, **of_problem)
    run = (dict(method) if isinstance(method, Mapping) else {"method": method}) | keys
    return _only(race(problem, [run], **of_job))


def attack(
    classify: Callable[..., Any], images: Any, labels: Any = None, *, method: AnyMethod = "hf-zoba-plus", **keys: Any
) -> Result:
    """Finds one perturbation, the result's `delta`, that fools `classify`. Keywords are those of `Attack` and `race`."""
    of_job = {key: keys.pop(key) for key in JOB_KEYS if key in keys}
    found = _only(race(Attack(classify, images, labels, **keys), [method], **of_job))
    if found.message:
        warnings.warn(found.message, stacklevel=2)
    return found


def show(problem: AnyProblem | Results | Benchmark | Sweep, methods: Methods = None, **keys: Any) -> Window:
    """Opens the window on a problem or on results, and returns at once. Arguments are as for `race`."""
    if isinstance(problem, Results | Benchmark | Sweep):
        return problem.show()
    # The window itself asks before it starts a file's program.
    experiment = _experiment(problem, methods, keys | {"allow_command": True})
    return Window(experiment, experiment.write())


def sweep(
    problem: AnyProblem,
    methods: Methods = None,
    *,
    out: Out = None,
    force: bool = False,
    progress: bool | None = None,
    **keys: Any,
) -> Sweep:
    """Like `race`, but a knob that is a list is an axis of a grid, as in `MyMethod(rho=[0.01, 0.1])`."""
    experiment = _experiment(problem, methods, keys, out, force)
    _carry_out(experiment, "sweep", [], force, progress)
    return Sweep(experiment)


def tune(
    problem: AnyProblem,
    method: AnyMethod,
    *,
    effort: int | None = None,
    out: Out = None,
    force: bool = False,
    progress: bool | None = None,
    **keys: Any,
) -> Keys:
    """Searches for good knobs at the cost of `effort` whole runs, and returns the run as `race` takes it.

    It prints how the winner fares against the start on fresh seeds, and returns the start unless the winner is better.
    """
    experiment = _experiment(problem, [method], keys, out, force)
    notes = _carry_out(experiment, "tune", [] if effort is None else [f"--effort={effort}"], force, progress)
    print(*(line for line in notes.splitlines() if line.startswith(('"', " "))), sep="\n")
    [run] = experiment.runs_of(tomllib.loads((experiment.out / "tuned.toml").read_text(encoding="utf-8"))).values()
    return run


def bench(
    problems: Mapping[str, Problem | Mapping[str, Any] | str] | Iterable[Problem | str] | str | os.PathLike[str],
    methods: Methods = None,
    *,
    out: Out = None,
    force: bool = False,
    progress: bool | None = None,
    allow_command: bool = False,
    **keys: Any,
) -> Benchmark:
    """Races methods over many problems: a dict of them by name, a list, or a file as for `zoba bench`.

    A problem is a `Problem`, a dict of a `[problem]`'s keys, or a preset's name.
    """
    experiment = Experiment(out)
    if isinstance(problems, str) and re.fullmatch(r"[\w-]+", problems) and not Path(problems).exists():
        problems = [problems]
    if not isinstance(problems, str | os.PathLike | Mapping):
        problems = {each if isinstance(each, str) else str(place): each for place, each in enumerate(problems, 1)}
    are_presets = isinstance(problems, Mapping) and all(isinstance(each, str) for each in problems.values())
    experiment.set_methods(methods, calibrates=not are_presets)
    experiment.set_keys(spelled(keys))
    if isinstance(problems, str | os.PathLike):
        source = Path(problems).expanduser().absolute()
        flags = [f"--set={key}={literal(value, key)}" for key, value in experiment.file.items() if value is not None]
    else:
        for name, problem in problems.items():
            if name in [*TOP_KEYS, "run", "method", "format"]:
                raise ValueError(f"a problem cannot be called {name!r}, which is a key of the file")
            table = {"preset": problem} if isinstance(problem, str) else experiment.problem_table(problem)
            experiment.file[str(name)] = table
        source, flags, allow_command = experiment.write(), [], True
    link = experiment.start(
        "bench", source, flags + ["--allow-command"] * allow_command + ["--force"] * force, progress
    )
    link.run()
    link.check()

    def write_problem(name: str) -> Path:
        path = experiment.folder / "problem.toml"
        file = printed([f"--problem={name}", *flags, "--", source])
        path.write_text("\n".join(entries(file)), encoding="utf-8")
        return path

    return Benchmark(experiment, write_problem)
