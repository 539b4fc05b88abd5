"""The mean effect of each setting in a sweep over all combinations of two values each.

Usage: python experiments/main_effects.py DIR [KEY=VALUE ...]     Only runs with these values.
"""

import json
import sys

import pandas as pd

import dvrp


def main(folder: str, *conditions: str) -> None:
    runs = dvrp.read_runs(folder)
    settings = pd.DataFrame(map(json.loads, runs.settings))
    for key, value in (condition.split("=") for condition in conditions):
        is_text = pd.api.types.is_string_dtype(settings[key])
        wanted = settings[key] == (value if is_text else json.loads(value))
        runs, settings = runs[wanted], settings[wanted]
    by_case = runs.groupby("case")
    scores = pd.DataFrame(
        {
            "refused": runs.refused - by_case.refused.transform("mean"),
            "distance %": 100 * (runs.distance / by_case.distance.transform("mean") - 1),
            "CPU %": 100 * (runs.cpu_seconds / by_case.cpu_seconds.transform("mean") - 1),
        }
    )
    for name in settings.columns[settings.nunique() == 2]:
        first, second = sorted(settings[name].unique())
        halves = [scores[settings[name] == value] for value in (first, second)]
        effect = halves[1].mean() - halves[0].mean()
        error = (halves[0].sem() ** 2 + halves[1].sem() ** 2) ** 0.5
        cells = (f"{score} {effect[score]:+.3f} ± {error[score]:.3f}" for score in scores)
        print(f"{name} {first} to {second}:", ", ".join(cells))


if __name__ == "__main__":
    main(*sys.argv[1:])
