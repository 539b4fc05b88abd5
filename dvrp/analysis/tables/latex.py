"""Tables as LaTeX, to be read in with `\\input`. They need the packages booktabs and graphicx."""

import math
import re
import textwrap
import unicodedata
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from dvrp.analysis.tables.plain import one_line
from dvrp.analysis.tables.table import DIGIT_SPACE, Cell, Table

# All in points, for type of 7 points. A table may shrink by a seventh to fit the text.
_COLUMN = 240
"""A wider table spans both columns of a two-column page."""
_NARROW, _WIDE = 400, 550
"""The widest table for the text of a one-column article, and for that of a two-column one."""
_HEIGHT, _LINE = 470, 8
_CHARACTER, _SMALL_CHARACTER, _SIGN, _PADDING = 4.0, 3.2, 7, 5
_LONG_TEXT = 55
"""The most characters in one line of a cell."""

_OPENING = r"""\fontsize{7}{8}\selectfont\setlength{\tabcolsep}{2.5pt}"""
_FITTED = r"""\ifdim\wd0>\linewidth
  \ifdefined\resizebox\resizebox{\linewidth}{!}{\usebox0}\else\makebox[\linewidth]{\usebox0}\fi
\else\usebox0\fi\par\smallskip"""

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\ensuremath{\sim}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "{-}",
    "\N{EN DASH}": "--",
    "≤": r"\ensuremath{\le}",
    "≥": r"\ensuremath{\ge}",
    "±": r"\ensuremath{\pm}",
    DIGIT_SPACE: r"\phantom{0}",
}
_SIGNS = {"+": "$+$", "-": "$-$", "~": r"$\sim$", DIGIT_SPACE: ""}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030c\u0327")


def to_latex(table: Table, label: str | None = None) -> str:
    """The table as floats that each fit a page.

    A wide table is cut into panels, and a long one is continued in further floats. One that fits a
    wide page whole but not a narrow one comes in both forms, and TeX chooses.
    """
    widths, label = _widths(table), label or table.name
    panels = _panels(table, widths)
    text = _floats(table, panels, label, sum(widths))
    if len(panels) > 1 and sum(widths) <= _WIDE and len(_pages(table, _HEIGHT // _LINE)) == 1:
        whole = _floats(table, [table], label, sum(widths))
        text = f"\\ifdim\\textwidth>440pt\n{whole}\\else % The same for narrow pages.\n{text}\\fi\n"
    return "% Needs \\usepackage{booktabs,graphicx}\n" + text


@lru_cache(maxsize=1024)
def escape(text: str) -> str:
    """Make LaTeX print the text as it is. A letter that pdfLaTeX lacks is spelt as its code."""
    if re.fullmatch(r"[0-9A-Za-z. ]*", text):
        return text
    return "".join(
        _SPECIAL.get(c) or (c if _has_glyph(c) else f"(U+{ord(c):X})") for c in one_line(text)
    )


def _has_glyph(character: str) -> bool:
    if character.isascii() or character in "ßæÆøØłŁœŒ":
        return True
    accents = unicodedata.normalize("NFD", character)[1:]
    return "À" <= character <= "ž" and bool(accents) and _ACCENTS.issuperset(accents)


def _widths(table: Table) -> list[float]:
    """Estimate each column's width in points, with its share of the group's heading."""

    def width(cell: Cell) -> float:
        spread = len(cell.deviation) + 1.5 if cell.deviation else 0
        text = min(len(cell.text), _LONG_TEXT)
        return _CHARACTER * text + _SMALL_CHARACTER * spread + _SIGN * bool(cell.sign)

    def heading(text: str) -> float:
        return (_CHARACTER + 0.3) * max(map(len, _heading_lines(text)))

    widths = [
        _PADDING + max([heading(column.label), *(width(row[i]) for row in table.rows)])
        for i, column in enumerate(table.columns)
    ]
    for span in table.groups:
        needed = _PADDING + heading(table.columns[span[0]].group)
        widths[span[0]] += max(0, needed - sum(widths[i] for i in span))
    return widths


def _panels(table: Table, widths: list[float]) -> list[Table]:
    """Cut the table into as few panels as fit a narrow page, all about equally wide."""
    if not table.keys or sum(widths) <= _NARROW:
        return [table]
    keys, room = list(range(table.keys)), _NARROW - sum(widths[: table.keys])
    spans = [span for span in table.groups if span[0] >= table.keys]
    pieces = [
        piece
        for span in spans
        for piece in ([span] if sum(widths[i] for i in span) <= room else [[i] for i in span])
    ]

    def packed(limit: float) -> list[list[int]]:
        parts: list[list[int]] = [[]]
        for piece in pieces:
            if parts[-1] and sum(widths[i] for i in [*parts[-1], *piece]) > limit:
                parts.append([])
            parts[-1] += piece
        return parts

    fewest = len(packed(room))
    tries = (packed(room * share / 20) for share in range(10, 21))
    return [table.with_columns(keys + part) for part in next(p for p in tries if len(p) == fewest)]


def _floats(table: Table, panels: list[Table], label: str, width: float) -> str:
    """Write the panels as floats. The first has the caption, and the others continue it."""
    caption = f"{table.title}. {table.caption}"
    notes = [table.legend, *table.marks]
    remarks = 1.5 * math.ceil(len(caption) / 50) + sum(math.ceil(len(n) / 85) for n in notes)
    room = max(20, int(_HEIGHT / _LINE - remarks) + 6)
    floats: list[list[Table]] = [[]]
    for page in (page for panel in panels for page in _pages(panel, room)):
        if floats[-1] and sum(map(_height, [*floats[-1], page])) > room:
            floats.append([])
        floats[-1].append(page)
    kind, texts = "table*" if width > _COLUMN else "table", []
    for number, pages in enumerate(floats):
        lines = [f"\\begin{{{kind}}}[tbp]", r"\centering"]
        if number:
            lines.append(
                rf"\addtocounter{{table}}{{-1}}\caption[]{{{escape(table.title)}, continued.}}"
            )
        else:
            name = re.sub(r"[^A-Za-z0-9-]+", "-", label)
            lines.append(rf"\caption{{{escape(caption)}}}\label{{tab:{name}}}")
        lines += [r"\smallskip" + _OPENING, *(_tabular(page, table) for page in pages)]
        used = {note for page in pages for note in page.marks}
        lines += [r"\raggedright", *[f"{escape(table.legend)}\\par"] * (not number)]
        lines += [
            f"\\textsuperscript{{{mark}}} {escape(note)}\\par"
            for note, mark in table.marks.items()
            if note in used
        ]
        texts.append("\n".join([*lines, f"\\end{{{kind}}}", ""]))
    # LaTeX can hold only so many floats back.
    return ("\\clearpage\n" * (len(texts) > 6)).join(texts)


def _row_heights(table: Table) -> list[float]:
    """The height of each row, in lines. A rule takes most of a line."""
    texts = [i for i, column in enumerate(table.columns) if column.text]
    return [
        max([1, *(len(_cell_lines(row[i].text)) for i in texts)]) + 0.65 * (k in table.rules)
        for k, row in enumerate(table.rows)
    ]


def _height(table: Table) -> float:
    headings = max(len(_heading_lines(column.label)) for column in table.columns)
    groups = max(len(_heading_lines(column.group)) for column in table.columns)
    return sum(_row_heights(table)) + headings + (groups + 0.6) * table.grouped + 2


def _pages(table: Table, room: int) -> list[Table]:
    """Cut the table into parts of about equal length that each fit `room` lines."""
    heights = _row_heights(table)
    free = max(1.0, room - _height(table) + sum(heights))
    share = min(free, sum(heights) / math.ceil(max(sum(heights), 1) / free) + 2 * table.lines)
    tops, filled = [0], 0.0
    for top in range(0, len(heights), table.lines):
        height = sum(heights[top : top + table.lines])
        if filled and filled + height > share:
            tops.append(top)
            filled = 0
        filled += height
    return [
        replace(table, rows=table.rows[top:end], rules={rule - top for rule in table.rules})
        for top, end in pairwise([*tops, len(heights)])
    ]


def _tabular(page: Table, table: Table) -> str:
    """Write one page as a `tabular`. The footnotes' letters are those of the whole `table`."""
    kinds = "".join("l" if column.text else "r" for column in page.columns)
    lines = [f"\\sbox0{{\\begin{{tabular}}{{{kinds}}}", r"\toprule"]
    lines += [*_headings(page, table), r"\midrule"]
    for position, row in enumerate(page.rows):
        lines += [r"\midrule"] * (position > 0 and position in page.rules)
        lines.append(" & ".join(_cell(table, cell) for cell in row) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", _FITTED])


def _headings(page: Table, table: Table) -> list[str]:
    def heading(text: str, notes: tuple[str, ...], span: int = 1, side: str = "c") -> str:
        text = _stacked(_heading_lines(text), "b", side) + _marks(table, notes)
        return f"\\multicolumn{{{span}}}{{{side}}}{{{text}}}"

    labels = [
        heading(column.label, column.label_notes, side="l" if column.text else "c")
        for column in page.columns
    ]
    lines = [" & ".join(labels) + r" \\"]
    if page.grouped:
        spans, rules = [], ""
        for span in page.groups:
            first = page.columns[span[0]]
            spans.append(heading(first.group, first.group_notes, len(span)))
            rules += f"\\cmidrule(lr){{{span[0] + 1}-{span[-1] + 1}}}" if first.group else ""
        lines.insert(0, f"{' & '.join(spans)} \\\\ {rules}")
    return lines


def _cell(table: Table, cell: Cell) -> str:
    if isinstance(cell.value, float | int):
        digits, power = cell.scientific or (cell.text, None)
        text = "$-$" + escape(digits[1:]) if digits.startswith("-") else escape(digits)
        text += "" if power is None else rf"$\,\times\,$10\textsuperscript{{{_minus(power)}}}"
    else:
        text = _stacked(_cell_lines(cell.text), "t", "l")
    text = f"\\textbf{{{text}}}" if cell.strong else text
    if cell.deviation:
        mark = r"$\pm$" if cell.deviation.strip() else r"\phantom{$\pm$}"
        text += rf"{{\tiny{mark}{escape(cell.deviation)}}}"
    if cell.sign:
        text += rf"\makebox[7pt][r]{{{_SIGNS[cell.sign]}}}"
    return text + _marks(table, cell.notes)


def _minus(number: int) -> str:
    return str(number).replace("-", "$-$")


def _marks(table: Table, notes: tuple[str, ...]) -> str:
    return f"\\textsuperscript{{{table.marked(notes)}}}" if notes else ""


def _stacked(lines: list[str], anchor: str, side: str) -> str:
    """Write several lines one above the other in a single cell."""
    if len(lines) == 1:
        return escape(lines[0])
    body = r"\\".join(map(escape, lines))
    return f"\\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\\end{{tabular}}"


def _heading_lines(text: str) -> list[str]:
    return textwrap.wrap(text, 14, break_long_words=False) or [""]


def _cell_lines(text: str) -> list[str]:
    return [text] if len(text) <= _LONG_TEXT else textwrap.wrap(text, _LONG_TEXT) or [""]
