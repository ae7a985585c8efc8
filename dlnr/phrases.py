"""How messages spell counts, lengths, places, lists, p-values and paragraphs."""

import re
import shlex
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import SupportsIndex

_OPTION = re.compile(r"`([a-z_]+)=([^`]*)`")


def count(n: SupportsIndex, noun: str, plural: str | None = None) -> str:
    """A count with its noun.

    >>> count(1, "edge"), count(1200, "vertex", "vertices")
    ('1 edge', '1,200 vertices')
    """
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def amount(length: float, unit: str | None) -> str:
    """A length to three digits, or to the whole unit if that is finer.

    >>> amount(0.05977, "m"), amount(1843.2, None)
    ('0.0598 m', '1,843')
    """
    digits = f"{length:,.0f}" if length >= 100 else f"{length:.3g}"
    return f"{digits} {unit}" if unit else digits


def number(value: float, unit: str | None = None) -> str:
    """Three significant digits, without an exponent for ordinary sizes."""
    text = f"{float(f'{value:.3g}'):,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return f"{text} {unit}" if unit else text


def length(value: float, unit: str | None) -> str:
    """A total length, with enough digits to check it against its source."""
    return f"{value:{',.3f' if value >= 100 else '.6g'}} {unit or ''}".strip()


def per(unit: str | None) -> str:
    """The unit of a rate."""
    return f"per {unit or 'unit of length'}"


def position(coordinates: Iterable[float]) -> str:
    """Coordinates, with enough digits to find the place on a map."""
    return f"({', '.join(f'{value:.10g}' for value in coordinates)})"


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few items, with text in quotes."""
    first = [repr(str(i)) if isinstance(i, str) else str(i) for i in islice(items, most + 1)]
    shown = ", ".join(first[:most]) or "none"
    return f"{shown} and more" if len(first) > most else shown


def against(observed: float, expected: float) -> str:
    """A count beside its mean by chance, with enough digits to tell them apart.

    >>> against(96, 120.3), against(3, 2.64)
    ('96, against 120 by chance', '3, against 2.6 by chance')
    """
    digits = 0 if abs(observed - expected) >= 5 else 1 if abs(observed - expected) >= 0.1 else 2
    return f"{observed:,.0f}, against {expected:,.{digits}f} by chance"


def sentence(clause: str) -> str:
    """A clause with a capital letter at its start."""
    return clause[:1].upper() + clause[1:]


def joined(words: Sequence[str]) -> str:
    """All the words, with commas and a final "and"."""
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def p_phrase(p_value: float, interval: tuple[float, float] | None = None) -> str:
    """A p-value, or a rank test's interval for it, in a form that never reads as 0.

    >>> p_phrase(0.01234), p_phrase(0.0), p_phrase(0.002, (0, 0.0078)), p_phrase(0.03, (0.02, 0.04))
    ('p = 0.0123', 'p < 0.0001', 'p ≤ 0.0078', 'p between 0.02 and 0.04')
    """
    if interval is None:
        return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.3g}"
    low, high = interval
    return f"p between {low:.3g} and {high:.3g}" if low else f"p ≤ {high:.3g}"


def wrapped(paragraphs: Iterable[str]) -> str:
    """Paragraphs at the terminal's width. What is in backticks stays on one line, to be copied."""
    wrapper = textwrap.TextWrapper(
        min(shutil.get_terminal_size().columns, 100),
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    glued = (re.sub("`[^`]*`", lambda code: code[0].replace(" ", "\0"), p) for p in paragraphs)
    return "\n".join(map(wrapper.fill, glued)).replace("\0", " ")


def with_flags(text: str) -> str:
    """Spell the keyword arguments that a message has in backticks as the command's flags.

    >>> with_flags('Try `max_distance=2`, `refit=True` or `select={"type": "thin"}`.')
    'Try `--max-distance 2`, `--refit` or `--select type=thin`.'
    """

    def flag(match: re.Match[str]) -> str:
        value = "" if match[2] == "True" else match[2].strip("\"'")
        if pair := re.fullmatch(r"""\{["'](.+?)["']: *["']?(.+?)["']?\}""", value):
            value = f"{pair[1]}={pair[2]}"
        elif value.startswith(("(", "[")):
            value = value.strip("()[]").replace(" ", "")
        return f"`--{match[1].replace('_', '-')}{' ' + shlex.quote(value) if value else ''}`"

    return _OPTION.sub(flag, text)
