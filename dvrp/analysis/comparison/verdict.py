"""The findings in a few sentences."""

from collections.abc import Sequence

import pandas as pd

from dvrp.analysis.comparison.findings import Findings
from dvrp.analysis.comparison.pairs import differences
from dvrp.analysis.comparison.scores import RELATIVE
from dvrp.analysis.formatting import counted, fixed, listed, p_clause, significant

_UNEQUAL_EFFORT = 1.5
_RELATIONS = {
    "-": "significantly better than",
    "+": "significantly worse than",
    "~": "not significantly different from",
}
"""What the control is, by the other contender's sign."""


def verdict(found: Findings) -> str:
    return " ".join(sentences(found))


def sentences(found: Findings) -> list[str]:
    """Who wins; then, if there is a contest, by how much and whether that is significant."""
    contest = len(found.pairs) and not (found.pairs.ties == found.scores.units).all()
    return [_opening(found), *([_margin(found), significance(found)] if contest else [])]


def across_conditions(findings: Sequence[Findings]) -> str:
    """Who ranks first under which of a suite's conditions, and where that is significant."""
    title, count = findings[0].scores.suite_title, counted(len(findings), "condition")
    methods = {method for found in findings for method in found.scores.methods}
    contests = [found for found in findings if len(found.ranks) > 1]
    if not contests:
        who = f"{listed(methods)} is the only contender" if len(methods) == 1 else "none has rivals"
        return f"On {title}, under {count}, {who}. Nothing is tested."
    firsts: dict[str, list[str]] = {}
    for found in contests:
        best = found.ranks.solver[found.ranks.mean_rank == found.ranks.mean_rank[0]]
        claim = f"{listed(sorted(best))} {'ranks' if len(best) == 1 else 'share'} first"
        firsts.setdefault(claim + " place" * (len(best) > 1), []).append(
            str(found.scores.condition)
        )
    claims = [
        f"{claim} under all {count}" if len(own) == len(findings) else f"{claim} with {listed(own)}"
        for claim, own in firsts.items()
    ]
    clear = [f for f in contests if set(f.signs_against(f.ranks.solver[0]).values()) == {"-"}]
    where = (
        "each time"
        if len(clear) == len(findings)
        else f"with {listed(f.scores.condition for f in clear)}"
    )
    lead = f"significant {where}" if clear else "nowhere significant"
    return f"On {title}, {'; '.join(claims)}. The lead over all others is {lead}."


def _opening(found: Findings) -> str:
    scores, ranks = found.scores, found.ranks
    if not scores.methods:
        return f"On {scores.title}, no contender has a finished run, so there is nothing to rank."
    if not scores.units:
        return (
            f"On {scores.title}, no case has a result from every contender, so there is nothing "
            "to rank. Choose contenders that share cases with --solver."
        )
    extent = ", ".join(filter(None, [counted(scores.units, scores.unit), found.seeds]))
    extent += f"; {counted(scores.left_out, 'case')} left out" if scores.left_out else ""
    where, best = f"On {scores.title} ({extent}),", ranks.iloc[0]
    level = _level(best, found)
    if len(ranks) == 1:
        return f"{where} {best.solver} is the only contender, with {level}. Nothing is tested."
    if (found.pairs.ties == scores.units).all():
        return f"{where} all {len(ranks)} contenders are identical, with {level}."
    equal = ranks.solver[ranks.mean_rank == best.mean_rank][1:]
    if len(equal):
        return f"{where} {best.solver} shares first place with {listed(equal)}, and has {level}."
    return f"{where} {best.solver} ranks first of {len(ranks)}, with {level}."


def significance(found: Findings) -> str:
    """Says whom the control differs from. Unless the user named one, that is the winner."""
    over, size = counted(found.scores.units, found.scores.unit), found.family_size
    if 2.0 ** (1 - found.scores.units) * size >= found.alpha:
        among = f" and {size:,} pairs to test" if size > 1 else ""
        return f"With {over}{among}, no difference can be significant at the {found.alpha:g} level."
    tests, clauses = found.against_control, []
    for sign, relation in _RELATIONS.items():
        if len(own := tests[tests.solver.map(found.signs) == sign]):
            everyone = sign != "~" and len(own) == len(tests) > 1
            p, bound = (
                (own.wilcoxon_holm.min(), "≥") if sign == "~" else (own.wilcoxon_holm.max(), "≤")
            )
            whom = "every other contender" if everyone else listed(own.solver)
            clauses.append(
                f"{relation} {whom} ({p_clause(p).replace('=', bound if len(own) > 1 else '=')})"
            )
    corrected = f", with Holm's correction for {found.family}" if size > 1 else ""
    return (
        f"By Wilcoxon's test over {over}{corrected}, {found.control} is {', and '.join(clauses)}."
    )


def _level(row: pd.Series, found: Findings) -> str:
    if "score" in row:
        return f"a mean score of {significant(row.score, 4)}"
    refused = f"{row.refused:.2f} refused" if row.refused else "none refused"
    if row.get("refused_unreachable"):
        refused += f" ({row.refused_unreachable:.2f} of them out of reach)"
    if len(criteria := found.scores.criteria) == 1:
        level = f"a mean of {significant(row[criteria[0]], 4)} in {criteria[0]}"
        return refused if criteria[0] == "refused" else f"{level}, and {refused}"
    if found.is_published:
        return f"{refused} and a mean gap of {fixed(row.gap)} % to {found.reference}"
    cost = criteria[1]
    unit = found.scores.distance_unit if cost == "distance" else ""
    return f"{refused} and a {cost} of {f'{row[cost]:.2f} {unit}'.strip()} on average"


def _margin(found: Findings) -> str:
    """The sentence on how far the winner leads the next contender that is not identical to it."""
    pair = found.pairs.iloc[(found.pairs.ties < found.scores.units).argmax()]
    ranks = found.ranks.set_index("solver").loc[[pair.solver, pair.against]]
    ties = f", ties on {pair.ties:,}" if pair.ties else ""
    record = f"wins on {counted(pair.wins, found.scores.unit)}{ties} and loses on {pair.losses:,}"
    criteria = [c for c in found.scores.criteria[:2] if c != "refused" or ranks.refused.any()]
    parts = [_difference(pair, name, found) for name in criteria or ["refused"]]
    if "cpu_seconds" in ranks and ranks.cpu_seconds.all():
        ratio = ranks.cpu_seconds[pair.solver] / ranks.cpu_seconds[pair.against]
        if ratio >= _UNEQUAL_EFFORT:
            parts.append(f"takes {significant(ratio, 2)} times the CPU time")
    return f"Against {pair.against}, {pair.solver} {record}; it {listed(parts)}."


def _difference(pair: pd.Series, measure: str, found: Findings) -> str:
    """The difference in words, and its interval in the same direction."""
    column, alpha = differences(found.scores)[measure], found.alpha
    verb, less, more, same = {
        "score": ("scores", "lower", "higher", "has the same mean score"),
        "refused": ("refuses", "fewer a day", "more a day", "refuses as many"),
        "distance": ("drives", "% less", "% more", "drives as far"),
        "cost": ("costs", "% less", "% more", "costs as much"),
    }.get(measure, ("is", f"lower in {measure}", f"higher in {measure}", f"is level in {measure}"))
    any_size = measure not in ("refused", *RELATIVE)
    if abs(pair[column]) < 1e-12 and (not any_size or pair[column] == 0):
        return same
    sign = 1 if pair[column] > 0 else -1
    show = significant if any_size else lambda x: fixed(x, 3 if measure == "refused" else 2)
    text = f"{verb} {show(sign * pair[column])} {more if sign > 0 else less}"
    if f"{column}_low" not in pair:
        return text
    low, high = sorted(sign * pair[f"{column}_{end}"] for end in ("low", "high"))
    return f"{text} ({100 * (1 - alpha):g} % interval {show(low)} to {show(high)})"
