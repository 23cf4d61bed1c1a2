"""A report as a LaTeX table that needs no package."""

import json
from typing import Any

from mdp_inv._support.text import printable
from mdp_inv._support.version import VERSION
from mdp_inv._workbench.oracles.making import FORMAT_VERSION

from .reports import Report

_ESCAPES = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {char: f"{{{char}}}" for char in "[*"}  # a row's end would take these as its options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_PER_CENT = ("error", "gap", "gap_to_bound")
_IN_FOOTER = ("major_cost", "cost", "cost_half_width", "exact", "optimum", "lower_bound")


def latex_table(report: Report) -> str:
    report = report._replace(rows=[{**report.totals, **row} for row in report.rows])
    keys = [key for key in report.brief if any(row.get(key) is not None for row in report.rows)]
    sides = "".join("l" if isinstance(report.rows[0].get(key), str) else "r" for key in keys)
    header = [_text(key.replace("_", " ")) + r" (\%)" * (key in _PER_CENT) for key in keys]
    body = [[_cell(key, row.get(key)) for key in keys] for row in report.rows]
    totals = [
        f"{key.replace('_', ' ')}: {_cell(key, report.totals[key])}"
        for key in _IN_FOOTER
        if report.totals.get(key) is not None
    ]
    footer = [[rf"\multicolumn{{{len(keys)}}}{{l}}{{{'; '.join(totals)}}}"]] * bool(totals)
    parts = [
        "".join(" & ".join(row) + " \\\\\n" for row in part) for part in ([header], body, footer)
    ]
    return (
        f"% mdp_inv {VERSION}, format_version {FORMAT_VERSION}\n"
        f"% settings: {json.dumps(report.settings)}\n"
        f"\\begin{{tabular}}{{{sides}}}\n\\hline\n"
        + "".join(f"{part}\\hline\n" for part in parts if part)
        + "\\end{tabular}\n"
    )


def _text(text: str) -> str:
    return printable(text).translate(_ESCAPES).replace("--", "-{}-")


def _cell(key: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if not isinstance(value, int | float):
        return _text(str(value))
    if key in _PER_CENT:
        return f"${round(100 * value, 2) + 0.0:.2f}$"
    digits, _, power = f"{value:.{2 if 'half_width' in key else 6}g}".partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"
