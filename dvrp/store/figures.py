"""A solver's own figures and a suite's own measures: in a row, and as columns of a table."""

import json
import math
import statistics
from collections.abc import Collection, Mapping, Sequence


def summarise(figures: Mapping[str, Sequence[tuple[float, float]]] | None) -> str | None:
    """Sum up each of a trace's series of times and values, as the JSON of the column `figures`."""
    summaries = {}
    for name, series in (figures or {}).items():
        if values := [value for _, value in series]:
            try:
                totals = {"sum": (total := math.fsum(values)), "mean": total / len(values)}
            except OverflowError:  # No float holds the sum, which so stays null.
                totals = {"mean": statistics.mean(values)}
            summaries[name] = totals | {"last": values[-1], "max": max(values)}
    return json.dumps(summaries, sort_keys=True) if summaries else None


def figure_columns(
    texts: Sequence[str | None], taken: Collection[str]
) -> dict[str, list[float | None]]:
    """Spread the column `figures` into `moves_sum`, `moves_mean` and so on.

    They are null for a run that did not log `moves`. A name that is `taken` gets the prefix
    `figure_`.
    """
    columns: dict[str, list[float | None]] = {}
    for position, text in enumerate(texts):
        for figure, summary in json.loads(text).items() if text else ():
            for statistic, value in summary.items():
                name = f"{figure}_{statistic}"
                name = f"figure_{name}" if name in taken else name
                if name not in columns:
                    columns[name] = [None] * len(texts)
                columns[name][position] = value
    return dict(sorted(columns.items()))


def suite_columns(texts: Sequence[str | None]) -> dict[str, list[float | None]]:
    """A column for each measure in `suite_measures`. It is null for the runs of other suites."""
    rows: list[dict[str, float]] = [json.loads(text) if text else {} for text in texts]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}
