"""Tables that print as text, HTML or LaTeX."""

import html
import importlib
from typing import Any

from ._link import Keys

LATEX = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, LaTeX would take these for that command's options.
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
}


def frame(rows: list[Keys]) -> Any:
    try:
        return importlib.import_module("pandas").DataFrame(rows)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("a data frame needs pandas; `rows` has the same as a list of dicts") from error


def written(value: Any) -> str:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


class Table:
    def __init__(self, rows: list[Keys], shown: list[Keys]) -> None:
        self.rows = rows
        """As a list of dicts."""
        self._shown = shown

    def to_frame(self) -> Any:
        """`rows` as a pandas data frame."""
        return frame(self.rows)

    def to_latex(self) -> str:
        """The table as it prints, as a `tabular` that needs no package."""
        cells = self._cells()
        title, *rows = (" & ".join(cell.translate(str.maketrans(LATEX)) for cell in row) + r" \\" for row in cells)
        return "\n".join([rf"\begin{{tabular}}{{{'l' * len(cells[0])}}}", title, r"\hline", *rows, r"\end{tabular}"])

    def _cells(self) -> list[list[str]]:
        columns = list(dict.fromkeys(column for row in self._shown for column in row))
        return [columns, *([written(row.get(column)) for column in columns] for row in self._shown)]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)

    def _repr_html_(self) -> str:
        titles, *rows = self._cells()
        table = "<tr>" + "".join(f"<th>{html.escape(title)}</th>" for title in titles) + "</tr>"
        for row in rows:
            table += "<tr>" + "".join(f'<td style="text-align:left">{html.escape(cell)}</td>' for cell in row) + "</tr>"
        return f"<table>{table}</table>"
