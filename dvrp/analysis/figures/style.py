"""The look that all figures share, and how they are saved."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from dvrp.errors import InputError
from dvrp.files.atomic import write_atomically

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's colours, which colour-blind readers can tell apart, with grey for yellow."""
INK, MUTED, FAINT = "#222222", "#666666", "#e4e4e4"
WIDTH = 6.9
"""Inches: the text width of a two-column journal page."""

_SETTINGS: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "figure.constrained_layout.use": True,
    "font.size": 8.5,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "text.parse_math": False,
    "text.usetex": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Give the shared look to the figures that are drawn inside this context.

    A `$` in a name stays text, so a log axis needs `plain_log_ticks`.
    """
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers, more of them where its range is short."""
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else None
    axis.set_major_locator(ticker.LogLocator(subs=steps) if steps else ticker.MaxNLocator(4))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def short(name: str, width: int = 32) -> str:
    """A label on one line. A long one loses its middle, as sweeps differ at the end."""
    name = " ".join(name.split())
    return name if len(name) <= width else f"{name[: width // 3]}…{name[width // 3 + 1 - width :]}"


def render(figure: Figure, kind: str) -> bytes:
    """The figure as png, pdf, svg..., with no date in it, so that equal figures are equal files."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    content = io.BytesIO()
    # Else saving would give the layout to a figure that has asked for none.
    with house_style(), matplotlib.rc_context({"figure.constrained_layout.use": False}):
        # Laid out once, however many formats follow.
        if engine := figure.get_layout_engine():
            FigureCanvasAgg(figure)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(content, format=kind, metadata=undated.get(kind))
    return content.getvalue()


def picture_kind(path: Path) -> str:
    """The format that a file's ending asks for. Call it early to refuse a bad name before work."""
    kind = path.suffix.lower().removeprefix(".")
    if kind == "pgf" or kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError("a picture's name must end in .png, .pdf, .svg or .jpg", path)
    return kind


def save(figure: Figure, path: Path) -> None:
    content = render(figure, picture_kind(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)
