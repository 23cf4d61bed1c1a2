"""A report as a LaTeX table that needs no package."""

import json
import math
import re
from typing import Any
from unicodedata import normalize

from mdp_inv._model.comparison import BEST_KNOWN_COLUMNS, LEFT_OUT
from mdp_inv._support.records import FORMAT_VERSION
from mdp_inv._support.text import printable
from mdp_inv._support.version import VERSION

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
_PER_CENT = ("error", "gap", "gap_to_bound", *BEST_KNOWN_COLUMNS)
_IN_FOOTER = (
    "major_cost",
    "cost",
    "cost_half_width",
    "total_cost",
    "total_cost_half_width",
    "discounted_cost",
    "discounted_cost_half_width",
    "exact",
    "optimum",
    "lower_bound",
    "upper_bound",
    "best_known",
    "best_known_by",
)


_LINE, _SMALL_LINE, _PAGE = 66, 80, 40  # digits across an article's page, and lines down it
_NOT_IN_BASIC_FONTS = "ÐðÞþĄąĘęĮįŲųĐđĦħĸĿŀŉŊŋŦŧſ"
# A character that the engine or the font lacks shows as its code, rather than stop the run.
_FALLBACK = (
    r"\providecommand{\mdpinvchar}[2]{\ifdefined\Umathcode\iffontchar\font\string"
    '"'
    r"#1 #2\else{[U+#1]}\fi\else{[U+#1]}\fi\hspace{0pt}}%"
    "\n"
)


def latex_table(report: Report) -> str:
    rows = [{**report.totals, **row} for row in report.lines or report.rows]
    keys = [key for key in report.brief if any(row.get(key) is not None for row in rows)]
    titles = [(key.replace("_", " ") + " (%)" * (key in _PER_CENT)).split() for key in keys]
    texts = [
        any(isinstance(x := row.get(key), str) and x != LEFT_OUT for row in rows) for key in keys
    ]
    lengths = [[_length(key, row.get(key)) for key in keys] for row in rows]
    widths = [max(own) for own in zip(*lengths, strict=True)]
    sides = ["l" if text else "r" for text in texts]
    header = [_text(" ".join(words)) for words in titles]
    small = sum(max(x, len(y)) + 2.4 for x, y in zip(widths, header, strict=True)) > _LINE
    if small:
        header = [r"\shortstack{" + r"\\".join(map(_text, words)) + "}" for words in titles]
        widths = [max(x, *map(len, words)) for x, words in zip(widths, titles, strict=True)]
        for place in _fold(widths, texts):
            sides[place] = f"p{{{4 * widths[place]}pt}}"
    pages: list[list[str]] = [[]]
    used = 0
    for row, own in zip(rows, lengths, strict=True):
        height = max(math.ceil(x / max(y, 1)) for x, y in zip(own, widths, strict=True))
        if used and used + height > _PAGE:
            pages, used = [*pages, []], 0
        cells = zip([_cell(key, row.get(key)) for key in keys], sides, strict=True)
        pages[-1].append(" & ".join(_breakable(x) if y[0] == "p" else x for x, y in cells))
        used += height
    totals = [
        f"{key.replace('_', ' ')}: {_cell(key, report.totals[key])}"
        for key in _IN_FOOTER
        if report.totals.get(key) is not None
    ]
    footer = [
        rf"\multicolumn{{{len(keys)}}}{{l}}{{{'; '.join(own)}}}"
        for own in (totals[:3], totals[3:])
        if own
    ]
    body = "\\par\n".join(
        _tabular("".join(sides), [" & ".join(header)], page, footer * (page is pages[-1]))
        for page in pages
    )
    if small:
        body = f"{{\\scriptsize\\setlength{{\\tabcolsep}}{{2pt}}%\n{body}}}\n"
    return (
        f"% mdp_inv {VERSION}, format_version {FORMAT_VERSION}\n"
        f"% settings: {json.dumps(report.settings)}\n" + _FALLBACK * ("\\mdpinvchar" in body) + body
    )


def _fold(widths: list[int], texts: list[bool]) -> set[int]:
    """Narrow the widest columns of text until the line fits. Returns their places."""
    folded = set()
    while sum(widths) + len(widths) > _SMALL_LINE - 2:
        place = max(range(len(widths)), key=lambda x: widths[x] * texts[x])
        if not texts[place] or widths[place] <= 8:
            break
        widths[place] -= 1
        folded.add(place)
    return folded


def _breakable(cell: str) -> str:
    """TeX would not break a long code, having no hyphenation for it."""
    pieces = re.sub(
        r"(?<![\\A-Za-z0-9+])[A-Za-z0-9]{8,}",
        lambda x: r"\hspace{0pt}".join(re.findall(".{1,4}", x[0])),
        cell,
    )
    return rf"\rightskip=0pt plus 1fil {pieces}"


def _tabular(sides: str, *parts: list[str]) -> str:
    lines = ["".join(f"{row} \\\\\n" for row in part) + "\\hline\n" for part in parts if part]
    return f"\\begin{{tabular}}{{{sides}}}\n\\hline\n{''.join(lines)}\\end{{tabular}}\n"


def _length(key: str, value: Any) -> int:
    if isinstance(value, str):
        return sum(1 if _is_basic(x) else 9 for x in value)
    return len(re.sub(r"\\times|[${}^]", "", _cell(key, value)))


def _is_basic(char: str) -> bool:
    return char.isascii() or ("À" <= char <= "ž" and char not in _NOT_IN_BASIC_FONTS)


def _text(text: str) -> str:
    escaped = normalize("NFC", printable(text)).translate(_ESCAPES).replace("--", "-{}-")
    return "".join(x if _is_basic(x) else rf"\mdpinvchar{{{ord(x):04X}}}{{{x}}}" for x in escaped)


def _cell(key: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if not isinstance(value, int | float):
        return _text(str(value))
    if key in _PER_CENT:
        return f"${round(100 * value, 2) + 0.0:.2f}$"
    digits, _, power = f"{value:.{2 if 'half_width' in key else 6}g}".partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"
