"""A report as a LaTeX table that needs no package."""

import json
import math
import re
from itertools import count, product, zip_longest
from textwrap import wrap
from typing import Any, NamedTuple
from unicodedata import normalize

from mdp_inv._model.comparison import FAILED, LEFT_OUT, NO_RIVAL
from mdp_inv._support.records import FORMAT_VERSION
from mdp_inv._support.text import printable
from mdp_inv._support.version import VERSION

from .columns import columns_of, filled, words_for
from .reports import SYSTEM_COLUMN, Report, flattened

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
_IN_FOOTER = (
    "major_cost",
    "total",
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
    "review_period",
    "discount_rate",
)


class _Size(NamedTuple):
    command: str
    digit: float  # its width in points, which is about that of a mean letter
    padding: int  # points on each side of a cell

    def fits(self, widths: list[int]) -> bool:
        return self.digit * sum(widths) + 2 * self.padding * len(widths) <= _LINE


_SIZES = (_Size("", 5, 6), _Size("footnotesize", 4.25, 4), _Size("scriptsize", 4, 2))
_LINE = 325  # points; an article has 345, and capitals are wider than digits
_PAGE, _TALLEST_HEADER = 42, 3  # lines
_FOOTER_LINE = 56  # characters
_IS_CUT = "This table is cut into pages. Keep it out of a float, which cannot break across them."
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
    keys = filled(rows, report.brief)
    columns = columns_of(rows, keys, report.inputs)
    titles = [(_title(key) + " (%)" * columns[key].in_per_cent).split() for key in keys]
    texts = [any(_is_text(row.get(key)) for row in rows) for key in keys]
    entries = [[(row.get(x), columns[x].figures[n]) for x in keys] for n, row in enumerate(rows)]
    lengths = [[_length(*entry) for entry in row] for row in entries]
    size, header, widths = _layout(titles, [max(own) for own in zip(*lengths, strict=True)])
    sides = ["l" if text else "r" for text in texts]
    for place in _fold(widths, texts, size):
        sides[place] = f"p{{{size.digit * widths[place]:g}pt}}"
    pages: list[list[str]] = [[]]
    used = 0
    for row, own in zip(entries, lengths, strict=True):
        height = max(math.ceil(x / max(y, 1)) for x, y in zip(own, widths, strict=True))
        if used and used + height > _PAGE - len(header):
            pages, used = [*pages, []], 0
        cells = zip([_cell(*entry) for entry in row], sides, widths, strict=True)
        pages[-1].append(" & ".join(_breakable(x, n) if y[0] == "p" else x for x, y, n in cells))
        used += height
    footer = [rf"\multicolumn{{{len(keys)}}}{{l}}{{{line}}}" for line in _footer(report)]
    body = "\\par\n".join(
        _tabular("".join(sides), header, page, footer * (page is pages[-1])) for page in pages
    )
    if size.command:
        body = f"{{\\{size.command}\\setlength{{\\tabcolsep}}{{{size.padding}pt}}%\n{body}}}\n"
    comments = [
        f"mdp_inv {VERSION}, format_version {FORMAT_VERSION}",
        f"settings: {json.dumps(report.settings)}",
        *map(_text, report.notes),  # ready for a caption
        *[_IS_CUT] * (len(pages) > 1),
    ]
    head = "".join(f"% {comment}\n" for comment in comments)
    return head + _FALLBACK * ("\\mdpinvchar" in head + body) + body


def _title(key: str) -> str:
    return " ".join(key.rsplit(".", 1)).replace("_", " ")


def _footer(report: Report) -> list[str]:
    """A system's numbers that belong to no item are here too."""
    known = {**report.settings, **report.totals}
    given = flattened(known.get(SYSTEM_COLUMN, {})) if not report.lines else {}
    totals = {key: known[key] for key in filled([known], _IN_FOOTER)} | given
    columns, lines, used = columns_of([totals], totals, given), list[list[str]](), math.inf
    for key, value in totals.items():
        figure, title = columns[key].figures[0], _title(key) + " (%)" * columns[key].in_per_cent
        if (used := used + (length := len(title) + _length(value, figure) + 4)) > _FOOTER_LINE:
            lines, used = [*lines, []], length
        lines[-1].append(f"{_text(title)}: {_cell(value, figure)}")
    return ["; ".join(line) for line in lines]


def _layout(titles: list[list[str]], cells: list[int]) -> tuple[_Size, list[str], list[int]]:
    """The largest type and the lowest header that fit; the header's rows; the columns' widths."""
    for size, height in product(_SIZES, range(1, _TALLEST_HEADER + 1)):
        stacks = [_stacked(words, x, height) for words, x in zip(titles, cells, strict=True)]
        widths = [max(x, *map(len, own)) for x, own in zip(cells, stacks, strict=True)]
        if size.fits(widths):
            break
    lines = zip_longest(*(own[::-1] for own in stacks), fillvalue="")
    return size, [" & ".join(map(_text, line)) for line in lines][::-1], widths


def _stacked(words: list[str], width: int, height: int) -> list[str]:
    """A title in at most so many lines, and no wider than `width` if that can be."""
    for room in count(max(width, 1)):
        lines = wrap(" ".join(words), room, break_long_words=False, break_on_hyphens=False)
        if len(lines) <= height and room >= max(map(len, words)):
            break
    return lines


def _fold(widths: list[int], texts: list[bool], size: _Size) -> set[int]:
    """Narrow the widest columns of text until the line fits. Returns their places."""
    folded = set()
    while not size.fits(widths):
        place = max(range(len(widths)), key=lambda x: widths[x] * texts[x])
        if not texts[place] or widths[place] <= 8:
            break
        widths[place] -= 1
        folded.add(place)
    return folded


def _breakable(cell: str, width: int) -> str:
    """TeX would not break a long code, having no hyphenation for it."""
    pieces = re.sub(
        r"(?<![\\A-Za-z0-9+])[A-Za-z0-9]{8,}",
        lambda x: (
            x[0]
            if x[0].isalpha() and x[0].islower() and len(x[0]) <= width
            else r"\hspace{0pt}".join(re.findall(".{1,4}", x[0]))
        ),
        cell,
    )
    return rf"\rightskip=0pt plus 1fil\relax {pieces}"


def _tabular(sides: str, *parts: list[str]) -> str:
    lines = ["".join(f"{row} \\\\\n" for row in part) + "\\hline\n" for part in parts if part]
    return f"\\begin{{tabular}}{{{sides}}}\n\\hline\n{''.join(lines)}\\end{{tabular}}\n"


def _is_text(value: Any) -> bool:
    return not isinstance(value, int | float | None) and value not in (LEFT_OUT, FAILED, NO_RIVAL)


def _length(value: Any, figure: str | None) -> int:
    if figure is None:
        return sum(1 if _is_basic(x) else 9 for x in words_for(value))
    return len(figure) + 2 * ("e" in figure)


def _is_basic(char: str) -> bool:
    return char.isascii() or ("À" <= char <= "ž" and char not in _NOT_IN_BASIC_FONTS)


def _text(text: str) -> str:
    escaped = normalize("NFC", printable(text)).translate(_ESCAPES).replace("--", "-{}-")
    return "".join(x if _is_basic(x) else rf"\mdpinvchar{{{ord(x):04X}}}{{{x}}}" for x in escaped)


def _cell(value: Any, figure: str | None) -> str:
    if not figure:
        return _text(words_for(value)) if figure is None else ""
    digits, _, power = figure.partition("e")
    if not power:
        return f"${digits}$"
    exponent = rf"\makebox[1.5em][l]{{$^{{{int(power)}}}$}}"  # of one width, so the points align
    return rf"${digits} \times 10${exponent}" if float(digits) else "$0$"
