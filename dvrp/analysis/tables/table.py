"""A table with grouped columns and footnotes, apart from any format."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from dvrp.analysis.formatting import fixed, listed, p_text, significant


class Cell(NamedTuple):
    """One cell: its text, and the footnotes, bold type, deviation and sign that go with it.

    `value` is what CSV gets in place of the text, so that a number keeps all its digits.
    """

    text: str
    value: float | str | None = None
    notes: tuple[str, ...] = ()
    strong: bool = False
    deviation: str = ""
    sign: str = ""
    """The outcome of a test. It and `deviation` may be padded with `DIGIT_SPACE`, to line up."""

    @property
    def stored(self) -> float | str:
        """What CSV gets for this cell."""
        return self.text if self.value is None else self.value

    @property
    def typeset(self) -> str:
        """The text, with a power of ten in place of a number's `e`."""
        if parts := self.scientific:
            return f"{parts[0]} \N{MULTIPLICATION SIGN} 10{str(parts[1]).translate(_RAISED)}"
        return self.text

    @property
    def scientific(self) -> tuple[str, int] | None:
        """The digits and the power of ten, if the text is a number with an exponent."""
        if "e" not in self.text or not isinstance(self.value, float):
            return None
        digits, power = self.text.split("e")
        return digits, int(power)

    @property
    def suffix(self) -> str:
        """What follows the number: its deviation and its sign."""
        mark = " ± " if self.deviation.strip() else "   "
        return (mark + self.deviation) * bool(self.deviation) + f" {self.sign}" * bool(self.sign)


class Column(NamedTuple):
    """One column's heading and footnotes. Neighbours with the same `group` share a heading above.

    A `text` column is aligned left, and a `published` one holds figures from papers.
    """

    label: str
    group: str = ""
    text: bool = False
    published: bool = False
    notes: tuple[str, ...] = ()
    """Footnotes. A group's heading carries those of its first column, unless `own_notes`."""
    own_notes: bool = False

    @property
    def heading(self) -> str:
        """The group and the label in one, for formats with one row of headings."""
        return f"{self.group} {self.label}".strip()

    @property
    def group_notes(self) -> tuple[str, ...]:
        return self.notes if self.group and not self.own_notes else ()

    @property
    def label_notes(self) -> tuple[str, ...]:
        return () if self.group_notes else self.notes


DIGIT_SPACE = "\N{FIGURE SPACE}"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
EMPTY = Cell("\N{EN DASH}", "")


def number(value: float | None, places: int = 2, sign: str = "") -> Cell:
    """A cell for a number with so many decimals. It is empty if the number is not finite."""
    if value is None or not math.isfinite(value):
        return EMPTY
    return Cell(fixed(value, places, sign), float(value))


def whole(value: float) -> Cell:
    return Cell(str(int(value)), int(value)) if math.isfinite(value) else EMPTY


def measured(value: float | None, digits: int = 3, sign: str = "") -> Cell:
    """A cell for a number of unknown size, with at least so many significant digits."""
    if value is None or not math.isfinite(value):
        return EMPTY
    return Cell(significant(value, digits, sign), float(value))


def probability(p: float, alpha: float = 0.0) -> Cell:
    """A cell for a p-value, in bold if it is below `alpha`."""
    return Cell(p_text(p), float(p), strong=p < alpha)


@dataclass(frozen=True)
class Table:
    """A table with its title and caption, ready to be written in any format.

    `rules` are the rows that have a line above them. A table that is too wide is cut into panels
    that each repeat the first `keys` columns. Without `keys`, it stays whole.
    """

    name: str
    title: str
    caption: str
    columns: list[Column]
    rows: list[list[Cell]]
    keys: int = 0
    rules: set[int] = field(default_factory=set)
    legend: str = ""
    """How to read it. LaTeX sets this beneath the table, and the other formats in the caption."""
    lines: int = 1
    """So many rows belong together, and stay on one page."""
    data: "Table | None" = None
    """The table that CSV gets in place of this one, with one value to a cell."""

    @property
    def description(self) -> str:
        return f"{self.caption} {self.legend}".strip()

    def without_zeros(self) -> "Table":
        """The table without each measure or group whose columns hold nothing but zeros.

        The legend names what is left out, and CSV keeps it.
        """
        zero = [
            {row[i].value for row in self.rows} - {""} == {0} and i >= self.keys
            for i in range(len(self.columns))
        ]
        gone: dict[str, list[int]] = {}
        for names in ([c.group for c in self.columns], [c.label for c in self.columns]):
            for name in filter(None, names):
                own = [i for i, other in enumerate(names) if other == name]
                if all(zero[i] for i in own):
                    gone[name] = own
        dropped = {i for own in gone.values() for i in own}
        if not dropped or len(self.columns) - len(dropped) < 2:
            return self
        part = self.with_columns([i for i in range(len(self.columns)) if i not in dropped])
        legend = f"{self.legend} All zero, and left out: {listed(gone)}.".strip()
        return replace(part, legend=legend, data=self.data or self)

    @cached_property
    def marks(self) -> dict[str, str]:
        """Each footnote, with its letter."""
        notes = [note for column in self.columns for note in column.notes]
        notes += [note for row in self.rows for cell in row for note in cell.notes]
        letters = "abcdefghijklmnopqrstuvwxyz"
        return {
            note: letters[i % 26] * (1 + i // 26) for i, note in enumerate(dict.fromkeys(notes))
        }

    def marked(self, notes: tuple[str, ...]) -> str:
        """The letters of these footnotes, as in `a,c`."""
        return ",".join(self.marks[note] for note in notes)

    @cached_property
    def groups(self) -> list[range]:
        """The positions under each group heading. A column without a group stands alone."""
        spans = groupby(range(len(self.columns)), lambda i: self._heading(i) or i)
        return [range(span[0], span[-1] + 1) for span in (list(found) for _, found in spans)]

    @property
    def grouped(self) -> bool:
        return any(column.group for column in self.columns)

    @cached_property
    def widths(self) -> list[int]:
        """The characters that each column needs, its share of the group's heading included."""
        widths = [
            max([len(column.label), *(len(row[i].text + row[i].suffix) for row in self.rows)])
            for i, column in enumerate(self.columns)
        ]
        for span in self.groups:
            room = sum(widths[i] + 2 for i in span) - 2
            widths[span[0]] += max(0, len(self.columns[span[0]].group) - room)
        return widths

    def panels(self, characters: int) -> list["Table"]:
        """The table cut between groups into parts of about this width, each with the keys."""
        if not self.keys:
            return [self]
        keys = list(range(self.keys))
        parts = [keys.copy()]
        for span in (span for span in self.groups if span[0] >= self.keys):
            wide = sum(self.widths[i] + 2 for i in [*parts[-1], *span]) > characters
            if wide and parts[-1] != keys:
                parts.append(keys.copy())
            parts[-1] += span
        return [self.with_columns(part) for part in parts]

    def _heading(self, position: int) -> tuple[str, bool] | None:
        column = self.columns[position]
        return (column.group, column.published) if column.group else None

    def with_columns(self, positions: list[int]) -> "Table":
        rows = [[row[i] for i in positions] for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in positions], rows=rows)
