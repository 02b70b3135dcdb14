"""Reads what the program has written."""

import base64
import csv
import html
import json
import math
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, overload

import numpy as np

from ._experiment import WITHOUT_KNOBS, Experiment
from ._link import Array, Error, Keys
from ._table import Table, frame
from ._window import Window

TEXT_COLUMNS = ["name", "method", "problem", "status"]
INTERRUPTED = "interrupted: this is the best point so far, and nothing has checked it."


@dataclass(frozen=True, kw_only=True)
class Result:
    """Where one run has ended, and whether to trust that."""

    verdict: str | None
    """As in `summary.json`, such as "converged". Built-in problems and attacks have none."""
    message: str
    x: Array
    z: Array
    value: float
    """Ψ(x), or NaN where that is not known."""
    calls: int
    """Every value or image that was asked for. `evals` counts only those of the method's steps."""
    evals: int
    steps: int
    seconds: float
    status: str
    name: str
    method: str
    repeat: int
    metrics: dict[str, float]
    radius: float | None = None
    """With the verdict "converged": the distance from x within which a local minimum lies."""
    better_x: Array | None = None
    """With any other verdict: an x that the check found to have a lower Ψ, or to be feasible."""
    solves: int = 0
    """Those of the calls that went to `inner_solver`."""
    worst_value: float | None = None
    """Where several z minimise g: f at the one that is worst for it. `value` has the best."""
    x_names: list[str] | None = field(default=None, repr=False)
    z_names: list[str] | None = field(default=None, repr=False)
    minima: list[Keys] | None = field(default=None, repr=False)
    """Those that `global` has found and the check has confirmed."""
    delta: Array | None = field(default=None, repr=False)
    """An attack's perturbation, shaped as one image."""
    comparison: Keys | None = field(default=None, repr=False)
    """A bounded attack's share fooled, beside that of noise and of a random search."""

    @property
    def success(self) -> bool:
        """Whether the verdict is "converged"."""
        return self.verdict == "converged"


def read_result(entry: Keys, out: Path) -> Result:
    def array(name: str) -> Any:
        return np.load(out / entry["folder"] / f"{name}.npy") if f"{name}.npy" in entry["files"] else None

    metrics = {name: math.nan if value is None else value for name, value in entry["metrics"].items()}
    found: Keys = {key: entry.get(key) for key in ["verdict", "radius", "minima", "comparison"]}
    found |= {key: entry[key] for key in ["solves", "worst_value", "x_names", "z_names"] if key in entry}
    found["better_x"] = None if entry.get("better_x") is None else np.array(entry["better_x"], float)
    found |= {key: entry[key] for key in ["calls", "evals", "steps", "seconds", "status", "name", "method", "repeat"]}
    found |= {"x": array("x"), "z": array("z"), "delta": array("delta"), "value": metrics.get("value", math.nan)}
    found["message"] = entry["message"] or ""
    if entry["status"] == "stopped":
        found |= {"message": INTERRUPTED, "verdict": "unchecked" if "verdict" in entry else None}
        # These two stand at the lowest point that they have accepted, with z solved.
        if entry["method"] in WITHOUT_KNOBS and entry["steps"] > 0:
            found["value"] = metrics["outer"] if math.isnan(found["value"]) else found["value"]
        elif entry.get("best"):
            found |= {"x": array("best_x"), "z": array("best_z"), "value": entry["best"]["value"]}
    return Result(metrics=metrics, **found)


def read_table(path: Path) -> list[Keys]:
    def cell(column: str, text: str) -> Any:
        if column in TEXT_COLUMNS:
            # The file guards spreadsheets against a name that starts like a formula.
            return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text
        if text.startswith("["):
            return np.array(text.strip("[]").split(), float)
        if text in ("true", "false"):
            return text == "true"
        return int(text) if text.isdigit() else float(text or "nan")

    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{column: cell(column, text) for column, text in row.items()} for row in csv.DictReader(file)]


def summarise(results: Sequence[Result]) -> Table:
    """A row for each run, with the median and the quartiles of each metric over its repeats."""
    rows, shown = [], []
    for name in dict.fromkeys(result.name for result in results):
        repeats = [result for result in results if result.name == name]
        row: Keys = {"name": name, "repeats": len(repeats)}
        cells = dict(row)
        for metric in dict.fromkeys(metric for result in repeats for metric in result.metrics):
            # A repeat that has diverged must not drop out unseen, so one without a value is counted.
            values = [value for result in repeats if math.isfinite(value := result.metrics.get(metric, math.nan))]
            low, median, high = np.quantile(values or [math.nan], [0.25, 0.5, 0.75]).tolist()
            missing = len(repeats) - len(values)
            row |= {metric: median, f"{metric}_q1": low, f"{metric}_q3": high, f"{metric}_missing": missing}
            spread = f"{median:.3g} ({low:.3g} to {high:.3g})" if values else ""
            cells[metric] = f"{spread}, {missing} without a value" if values and missing else spread
        endings = Counter(result.verdict or result.status for result in repeats)
        ended = {"ended": ", ".join(f"{count} {ending}" for ending, count in endings.most_common())}
        # An attack that fails has no verdict, and says so only here.
        if doubts := [result.message for result in repeats if result.message and not result.success]:
            ended["message"] = f"{len(doubts)} of {len(repeats)}, such as: {doubts[0]}"
        rows.append(row | ended)
        shown.append(cells | ended)
    return Table(rows, shown)


class Report(Table):
    """A table and figures. A notebook draws them."""

    def __init__(self, experiment: Experiment, rows: list[Keys], shown: list[Keys], figures: Iterable[Path]) -> None:
        super().__init__(rows, shown)
        self.figures = {path.stem: path.read_text(encoding="utf-8") for path in sorted(figures)}
        """Each as SVG."""
        self._source: Experiment | None = experiment

    @property
    def _experiment(self) -> Experiment:
        if self._source is None:
            raise Error("a pickle has the numbers and figures, but not the runs; give `out` to keep those")
        return self._source

    def __getstate__(self) -> Keys:
        """The user's functions and the temporary files stay behind."""
        return {key: value for key, value in vars(self).items() if not callable(value)} | {"_source": None}

    def _repr_html_(self) -> str:
        pictures = (
            f'<img alt="{html.escape(name)}" src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}">'
            for name, svg in self.figures.items()
        )
        return "".join(pictures) + super()._repr_html_()


class Results(Report, Sequence[Result]):
    """A `Result` for each run and repeat. A run's name as the index gives its first repeat."""

    def __init__(self, experiment: Experiment) -> None:
        out = experiment.out
        entries = json.loads((out / "summary.json").read_text(encoding="utf-8"))["runs"]
        self._results = [read_result(entry, out) for entry in entries]
        rows = [
            {key: getattr(result, key) for key in ["name", "method", "repeat", "status", "evals", "calls", "seconds"]}
            | result.metrics
            | {"verdict": result.verdict, "message": result.message}
            for result in self._results
        ]
        hidden = ["method", "seconds", "verdict"]
        headline = [{key: value for key, value in row.items() if key not in hidden} for row in rows]
        if any(result.repeat > 0 for result in self._results):
            headline = self.summary()._shown
        super().__init__(experiment, rows, headline, out.glob("figures/overview.svg"))
        self._trace: list[Keys] | None = None

    def __getstate__(self) -> Keys:
        return super().__getstate__() | {"_trace": self._trace_rows()}

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int | str) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | str | slice) -> Result | Sequence[Result]:
        if isinstance(index, str):
            return {result.name: result for result in reversed(self._results)}[index]
        return self._results[index]

    def summary(self) -> Table:
        """A row for each run: each metric's median and quartiles over the repeats, and how the repeats ended."""
        return summarise(self._results)

    def _trace_rows(self) -> list[Keys]:
        return read_table(self._experiment.out / "trace.csv") if self._trace is None else self._trace

    def trace(self) -> Any:
        """Every run's curves, as a pandas data frame."""
        return frame(self._trace_rows())

    def show(self) -> Window:
        """Opens the window on these runs, where they can be rewound, changed and continued."""
        return Window(self._experiment, self._experiment.out / "workspace.zoba")


class Benchmark(Report):
    """`rows` has one for each problem, repeat and run, and `table` one for each run."""

    def __init__(self, experiment: Experiment, write_problem: Callable[[str], Path]) -> None:
        self.table = read_table(experiment.out / "table.csv")
        rows = read_table(experiment.out / "bench.csv")
        super().__init__(experiment, rows, self.table, experiment.out.glob("figures/*-profile.svg"))
        self._write_problem = write_problem

    def show(self, problem: str | None = None) -> Window:
        """Opens the window on one problem with the same runs and seeds: by default, the first that some run missed."""
        first = min(self.rows, key=lambda row: bool(row["solved"]))
        return Window(self._experiment, self._write_problem(problem or first["problem"]))


class Sweep(Report):
    """`rows` has one for each setting and repeat, and `best` each run's best setting, as `race` takes it."""

    def __init__(self, experiment: Experiment) -> None:
        best = experiment.out / "best.toml"
        self.best = experiment.runs_of(tomllib.loads(best.read_text(encoding="utf-8"))) if best.exists() else {}
        headline = [{key: value for key, value in run.items() if key != "method"} for run in self.best.values()]
        rows = read_table(experiment.out / "sweep.csv")
        super().__init__(experiment, rows, headline, experiment.out.glob("figures/*.svg"))

    def show(self) -> Window:
        """Opens the window on the same grid."""
        return Window(self._experiment, self._experiment.write())
