"""What a reader must know before trusting a ranking: on which terms the contenders differed."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dvrp.analysis.formatting import counted, listed
from dvrp.model.protocol import PROTOCOLS

UNLIKE_SPEEDS, UNLIKE_MEAN_SPEEDS = 1.25, 1.1
"""The ratios from which speeds are worth a note: on one case and seed, and over all."""
_DAY_SLACK = 1.1
"""A day has kept its budget if it took at most this multiple of it."""


def unequal_terms(runs: pd.DataFrame) -> list[str]:
    """Notes on the budgets, forecasts and settings of the finished runs that are ranked."""
    return [
        *_on_budgets(runs),
        *_on_speeds(runs),
        *_on_overruns(runs),
        *_on_forecasts(runs),
        *_on_mixed_settings(runs),
    ]


def settings_of(text: object) -> dict[str, Any]:
    """The settings of a row, or none if they are missing or unreadable."""
    try:
        values = json.loads(text) if isinstance(text, str) else None
    except ValueError:
        return {}
    return values if isinstance(values, dict) else {}


def _on_budgets(runs: pd.DataFrame) -> Iterator[str]:
    budgets = runs.settings.dropna().map({text: _budget(text) for text in runs.settings.unique()})
    budgets = budgets.mask(_is_calibrated(runs), budgets.astype(str) + " on the reference core")
    if who := _who_had_what(runs, budgets):
        yield f"The budgets differ, so the ranking may reflect them and not the methods: {who}."


def _on_speeds(runs: pd.DataFrame) -> Iterator[str]:
    """A second buys less on a slow worker. Only runs of one case and seed are held together."""
    timed = [text for text in runs.settings.dropna().unique() if settings_of(text).get("seconds")]
    speed = pd.to_numeric(runs.speed, errors="coerce")
    runs = runs.assign(speed=speed)[runs.settings.isin(timed) & ~_is_calibrated(runs) & (speed > 0)]
    runs = runs[runs.duplicated(["case", "seed"], keep=False)]
    if runs.empty:
        return
    days = runs.groupby(["case", "seed"]).speed
    unlike = days.max() / days.min() > UNLIKE_SPEEDS
    shares = np.exp(np.log(runs.speed / days.transform("max")).groupby(runs.solver).mean())
    facts = []
    if (ratio := shares.max() / shares.min()) > UNLIKE_MEAN_SPEEDS:
        fastest, slowest = shares.idxmax(), shares.idxmin()
        facts.append(f"those of {fastest} were on average {ratio:.2f} times as fast as {slowest}'s")
    if unlike.mean() > 0.1:
        share = f"{unlike.sum():,} of {len(unlike):,} cases and seeds"
        facts.append(f"they differed by more than {UNLIKE_SPEEDS - 1:.0%} on {share}")
    if facts:
        yield (
            f"The contenders' workers had unlike speeds, so equal seconds were not equal work: "
            f"{', and '.join(facts)}. `calibrate = true` evens that out."
        )


def _is_calibrated(runs: pd.DataFrame) -> pd.Series:
    """A table that was read from text has words here."""
    return runs.calibrated.isin([True, "True", "true", "TRUE"])


def _on_overruns(runs: pd.DataFrame) -> Iterator[str]:
    """A solver that only moves time between the decisions of a day has not taken more."""
    runs = runs[runs.overruns.astype(float) > 0]
    runs = runs.assign(decisions=pd.to_numeric(runs.decisions, errors="coerce"))
    allowed = [_seconds_of_day(run) for run in runs.itertuples()]
    kept = runs.cpu_seconds.astype(float) <= _DAY_SLACK * np.array(allowed, float)
    over = runs[~kept | _is_calibrated(runs)].groupby("solver").overruns
    if who := "; ".join(
        f"{counted(int(own.sum()), 'decision')} of {solver}, in {counted(len(own), 'run')}"
        for solver, own in over
    ):
        yield f"Far over the budget, with more than twice its CPU time: {who}."


def _seconds_of_day(run: Any) -> float:
    """The sum of the budgets of a run's decisions, or NaN where its row does not tell."""
    settings, protocol = settings_of(run.settings), PROTOCOLS.get(run.protocol)
    if not (protocol and settings.get("seconds")):
        return np.nan
    opening = settings.get("opening") or protocol.opening_multiple(bool(settings.get("hindsight")))
    return float(settings["seconds"] * (run.decisions - 1 + opening))


def _on_forecasts(runs: pd.DataFrame) -> Iterator[str]:
    if who := _who_had_what(runs, runs.forecast.dropna()):
        yield f"The contenders had different sources of forecasts: {who}."


def _on_mixed_settings(runs: pd.DataFrame) -> Iterator[str]:
    """Defaults may differ by protocol. Under one protocol, only a release can have changed them."""
    mixtures = defaultdict[str, dict[str, None]](dict)
    recipes = runs[["solver", "protocol", "settings", "chosen"]].drop_duplicates()
    setups = recipes.dropna(subset="settings").groupby(["solver", "protocol"], dropna=False)
    for (solver, _), own in setups:
        if own.settings.nunique() > 1 and (mixture := _mixture(own)):
            mixtures[mixture][str(solver)] = None
    for mixture, solvers in mixtures.items():
        yield f"The runs of {listed(solvers)} mix {mixture}."


def _mixture(runs: pd.DataFrame) -> str:
    tables = [settings_of(text) for text in runs.settings.unique()]
    keys = sorted({key for table in tables for key in table})
    values = {key: sorted({str(table[key]) for table in tables if key in table}) for key in keys}
    changed = [key for key in keys if len(values[key]) > 1]
    lacking = [key for key in keys if not all(key in table for table in tables)]
    parts = [f"{key} is {' or '.join(values[key])}" for key in changed]
    parts += [f"some lack {listed(lacking)}"] if lacking else []
    chosen = {key for text in runs.chosen.unique() for key in settings_of(text)}
    ours = runs.chosen.notna().all() and chosen.isdisjoint([*changed, *lacking])
    kind = "the defaults of different releases" if ours else "different settings"
    return f"{kind}: {'; '.join(parts)}" if parts else ""


def _who_had_what(runs: pd.DataFrame, terms: pd.Series) -> str:
    """Empty unless the terms differ on some case."""
    differing = terms.groupby(runs.case).transform("nunique") > 1
    groups = runs.solver[terms.index[differing]].groupby(terms[differing])
    return "; ".join(f"{term} for {listed(sorted(set(solvers)))}" for term, solvers in groups)


def _budget(settings: object) -> str:
    values = settings_of(settings)
    if values.get("seconds") is not None:
        budget = f"{values['seconds']} s a decision"
    elif values.get("iterations") is not None:
        budget = f"{values['iterations']} iterations a decision"
    else:
        budget = "the solver's own"
    return budget + (f" with opening = {values['opening']}" if values.get("opening") else "")
