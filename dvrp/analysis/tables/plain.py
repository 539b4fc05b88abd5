"""Tables as CSV, as Markdown and as text for a terminal."""

import csv
import io
import re
import textwrap
from dataclasses import replace

from dvrp.analysis.tables.table import DIGIT_SPACE, Cell, Table

_FORMULA_STARTS = ("=", "+", "-", "@")


def one_line(text: str) -> str:
    """The text on one line, with a space for each control character."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def to_csv(table: Table) -> str:
    """The table as CSV: one row of headings, numbers in full, and footnotes in a last column."""
    table = table.data or table
    headings = [column.heading for column in table.columns]
    content = io.StringIO()
    writer = csv.writer(content, lineterminator="\n")
    writer.writerow([*map(no_formula, headings), *(["Notes"] if table.marks else [])])
    of_columns = [
        f"{column.group or column.label}: {n}" for column in table.columns for n in column.notes
    ]
    for row in table.rows:
        values = [cell.stored for cell in row]
        if table.marks:
            own = [f"{h}: {n}" for h, cell in zip(headings, row, strict=True) for n in cell.notes]
            values.append(" ".join(own + of_columns))
        writer.writerow(no_formula(value) if isinstance(value, str) else value for value in values)
    return content.getvalue()


def to_markdown(table: Table) -> str:
    def line(texts: list[str]) -> str:
        return f"| {' | '.join(texts)} |"

    def shown(cell: Cell) -> str:
        text = _markdown(cell.typeset)
        text = f"**{text}**" if cell.strong else text
        if cell.deviation or cell.sign:
            text = " ".join([text, *cell.suffix.replace("~", r"\~").split()])
        return f"{text} ({table.marked(cell.notes)})" if cell.notes else text

    lines = [f"**{_markdown(table.title)}.** {_markdown(table.description)}", ""]
    lines.append(line([shown(Cell(c.heading, notes=c.notes)) for c in table.columns]))
    lines.append(line([":--" if column.text else "--:" for column in table.columns]))
    lines += [line([shown(cell) for cell in row]) for row in table.rows]
    for note, mark in table.marks.items():
        lines += ["", f"({mark}) {_markdown(note)}"]
    return "\n".join(lines) + "\n"


def to_text(table: Table, width: int) -> str:
    """The table as aligned text, cut into panels where it would be wider than `width`."""
    blocks = [
        wrapped(f"{table.title}. {table.description.replace('Bold marks', '* marks')}", width)
    ]
    for panel in _spelt_out(table).panels(width + 2):
        lines = [[column.label for column in panel.columns], ["-" * w for w in panel.widths]]
        lines += [[cell.text for cell in row] for row in panel.rows]
        pads = [str.ljust if column.text else str.rjust for column in panel.columns]
        texts = [
            "  ".join(pad(text, w) for pad, text, w in zip(pads, line, panel.widths, strict=True))
            for line in lines
        ]
        if panel.grouped:
            headings = (
                panel.columns[span[0]].group.center(sum(panel.widths[i] + 2 for i in span) - 2)
                for span in panel.groups
            )
            texts.insert(0, "  ".join(headings))
        blocks.append("\n".join(one_line(text).rstrip() for text in texts))
    blocks += [wrapped(note, width, f"({mark}) ") for note, mark in table.marks.items()]
    return "\n\n".join(blocks)


def _spelt_out(table: Table) -> Table:
    """The table with each cell's deviation, sign and marks in its text, and a star for bold."""

    def marked(text: str, notes: tuple[str, ...]) -> str:
        return f"{text} ({table.marked(notes)})" if notes else text

    def spelt(cell: Cell) -> Cell:
        star = "*" * cell.strong
        return Cell(marked(star + cell.text + cell.suffix, cell.notes).replace(DIGIT_SPACE, " "))

    columns = [
        column._replace(label=marked(column.label, column.notes)) for column in table.columns
    ]
    return replace(table, columns=columns, rows=[list(map(spelt, row)) for row in table.rows])


def wrapped(text: str, width: int, bullet: str = "") -> str:
    """The text as a paragraph at most `width` and 100 wide, with `bullet` before it."""
    return textwrap.fill(
        one_line(text),
        min(width, 100),
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def no_formula(text: str) -> str:
    """Keep a spreadsheet from running the text as a formula, by a leading apostrophe."""
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _markdown(text: str) -> str:
    """The text with Markdown's special characters escaped."""
    if text.replace(".", "").isalnum():
        return text
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", one_line(text))
