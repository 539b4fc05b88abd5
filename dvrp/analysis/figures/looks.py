"""Each contender's colour and marker. Neither alone has to tell two apart."""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.colors import to_hex, to_rgb

Looks = dict[str, dict[str, Any]]
"""Contenders, each with its colour and marker as matplotlib takes them."""

_BUILT_IN = {
    "lookahead": ("#D55E00", "o"),
    "sisr": ("#0072B2", "s"),
    "pyvrp": ("#009E73", "^"),
    "pils": ("#CC79A7", "D"),
    "hsvnd": ("#E69F00", "v"),
    "alns": ("#000000", "P"),
    "ivns": ("#7B3294", "X"),
    "greedy": ("#999999", "<"),
    "msa": ("#8C510A", ">"),
    "icd": ("#999933", "p"),
    "ortools": ("#33CCDD", "h"),
    "vroom": ("#882255", "*"),
    "matching": ("#6699CC", "d"),
}
_SPARE = ("#332288", "#EE3377", "#117733", "#BBCC33", "#44AA99", "#AA4499", "#EE8866", "#555555")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">")
_FURTHER_MARKERS = ("*", "p", "d", "h", "x", "+", "1", "2")
_SHADES = (0.0, -0.45, 0.45, -0.7, 0.25)
"""How far a solver's further contenders are mixed with black, below 0, or with white."""


def looks(names: Sequence[str], solvers: Mapping[str, str] | None = None) -> Looks:
    """Give each contender a colour and a marker. `solvers` has the solver of each.

    A built-in solver's look is fixed. It goes to its namesake or else to its first contender, and
    the others get shades of it. Any other look follows from the name, and moves on only if taken.
    """
    given: dict[str, tuple[str, str]] = {}
    seen = Counter[str]()
    for name in sorted(names, key=_claim):
        solver = name if name in _BUILT_IN else (solvers or {}).get(name, "")
        if solver in _BUILT_IN:
            given[name] = _variant(*_BUILT_IN[solver], seen[solver])
            seen[solver] += 1
    for name in sorted(set(names) - set(given)):
        start, taken = zlib.crc32(name.encode("utf-8", "replace")), set(given.values())
        steps = range(start, start + len(_SPARE) * len(_MARKERS))
        tries = [(_SPARE[k % len(_SPARE)], _MARKERS[k % len(_MARKERS)]) for k in steps]
        colours = {colour for colour, _ in taken}
        given[name] = min(tries, key=lambda look: (look[0] in colours, look in taken))
    return apart({name: {"color": given[name][0], "marker": given[name][1]} for name in names})


def apart(wanted: Looks) -> Looks:
    """Gives each contender a marker of its own while any is left. Built-in solvers keep theirs."""
    own = dict(wanted)
    owners = {wanted[name]["marker"]: name for name in sorted(own, key=_claim, reverse=True)}
    free = [marker for marker in (*_MARKERS, *_FURTHER_MARKERS) if marker not in owners]
    for name, marker in zip(sorted(own.keys() - owners.values()), free, strict=False):
        own[name] = own[name] | {"marker": marker}
    return own


def _claim(name: str) -> tuple[bool, str]:
    return name not in _BUILT_IN, name


def _variant(colour: str, marker: str, number: int) -> tuple[str, str]:
    shade, markers = _SHADES[number % len(_SHADES)], list(dict.fromkeys([marker, *_MARKERS]))
    red, green, blue = (part * (1 - abs(shade)) + max(shade, 0) for part in to_rgb(colour))
    return to_hex((red, green, blue)), markers[number % len(markers)]
