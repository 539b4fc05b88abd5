"""Numbers and lists as they appear in sentences."""

import hashlib
import math
import re
from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object], most: int = 5) -> str:
    """Names as a sentence lists them: `a, b and c`, or `a, b, c, d, e and 7 more`."""
    texts = [str(name) for name in names]
    if len(texts) > most + 1:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else "".join(texts)


def spanned(counts: Iterable[int], noun: str) -> str:
    """The range of some counts in words: `10 seeds`, or `3 to 10 seeds`."""
    numbers = [int(count) for count in counts]
    low, high = min(numbers), max(numbers)
    return counted(high, noun) if low == high else f"{low} to {counted(high, noun)}"


def p_text(p: float) -> str:
    if p < 1e-99:
        return "<1e-99"
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}"


def p_clause(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def significant(value: float, digits: int = 3, sign: str = "") -> str:
    """A number with at least so many significant digits. Only extreme sizes get an exponent."""
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -6 < magnitude < 10:
        return f"{value:{sign}.{digits - 1}e}"
    return f"{value:{sign}.{max(0, digits - 1 - magnitude)}f}"


def fixed(value: float, places: int = 2, sign: str = "") -> str:
    """A number with so many decimals. What rounds to nothing has no sign."""
    return f"{value:{sign}.{places}f}" if round(value, places) else f"{0:.{places}f}"


def slug(name: str) -> str:
    """A part of a file's name that is safe anywhere. Different names stay different."""
    plain = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:40]
    digest = hashlib.sha256(name.encode("utf-8", "replace")).hexdigest()[:6]
    return plain if plain == name else f"{plain or 'x'}-{digest}"
