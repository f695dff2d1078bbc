"""Suggestions for misspelt names."""

import difflib
from collections.abc import Iterable


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower()[:60], by_lower_case, n=1)
    return by_lower_case[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest name, or with all of them if none is near."""
    names = list(known)
    match = nearest(word, names)
    return f"Did you mean {match!r}?" if match else f"Use one of: {', '.join(names)}."
