"""Reading a summary: what terminals, tables and pages all say about it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

type Summary = dict[str, Any]


def accuracy(summary: Summary) -> str:
    """The error estimate in words."""
    subject = "each eigenvalue" if "eigenvalues" in summary else "the largest deflection"
    if (estimate := summary["error_estimate"]) is not None:
        verdict = "within" if estimate <= summary["tol"] else "ABOVE"
        doubt = ", but see the warnings" * (verdict == "within" and summary["converged"] is False)
        return f"{estimate:.1e} of {subject}, {verdict} tol = {summary['tol']:g}{doubt}"
    if summary["tol"] is None:
        return "none: only a run with tol has one"
    return "none: the naive split is wrong on this plate"


def balance(statics: Summary) -> str:
    """The statics check in words."""
    verdict = "balance" if statics["balanced"] else "DO NOT balance"
    gap = (
        "" if statics["imbalance"] is None else f": they differ by {statics['imbalance']:.1e} of it"
    )
    return f"the reactions {verdict} the load, in force and both moments{gap}"


def route(points: Sequence[Sequence[float]], place: Callable[[Sequence[float]], str]) -> str:
    via = f" via {place(points[len(points) // 2])}" * (len(points) > 2)
    return f"{place(points[0])} to {place(points[-1])}{via}"


def layer_contents(layer: Summary) -> str:
    counts = ", ".join(f"{kind} {count}" for kind, count in layer["holds"].items() if count)
    uses = f"; used for {', '.join(layer['used_for'])}" if layer.get("used_for") else ""
    return f"{counts or 'nothing'}{'; hidden' * bool(layer.get('hidden'))}{uses}"


def envelope_entries(envelope: Summary | None) -> Iterator[tuple[str, str, Summary | None]]:
    """Each item and quantity, with its least and greatest value or None."""
    if not envelope:
        return
    held = envelope.get("reactions") or {}
    lists = {"probe": envelope["probes"], "section": envelope.get("sections", [])}
    lists |= {kind: held.get(f"{kind}s", []) for kind in ("column", "line", "side", "corner")}
    items = [("plate", envelope), ("reactions", held)] + [
        (f"{kind} {each.get('name') or number}", each)
        for kind, entries in lists.items()
        for number, each in enumerate(entries, 1)
    ]
    for item, entry in items:
        for key, value in entry.items():
            if key != "reactions" and (isinstance(value, dict) or key in ("force", "deflection")):
                yield from ((item, name, leaf) for name, leaf in _leaves(key, value))


def _leaves(name: str, tree: Summary | None) -> Iterator[tuple[str, Summary | None]]:
    if tree is None or "min" in tree:
        yield name, tree
    else:
        for key, each in tree.items():
            if each is None or isinstance(each, dict):
                yield from _leaves(name if key == "value" else f"{name}_{key}", each)
