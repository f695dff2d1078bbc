"""A summary as rows of text, which the command line prints and a notebook shows as a table.

Each command has a function here that turns its summary into `Rows`. A row is a label and a value.
An empty label continues the row above, and an indented label is a part of the row above.

The numbers of a solve are in customary units, and name them, if the input declared its units.
Otherwise they are the bare numbers of the JSON.
"""

from collections.abc import Iterable
from html import escape

import numpy as np

from ..errors import format_point
from . import governing
from .shown_units import ShownUnits
from .summaries import (
    Summary,
    describe_accuracy,
    describe_drawing_layer,
    describe_path,
    describe_statics,
)

type Rows = list[tuple[str, str]]

# Chosen so that the results fit a screen or two: longer lists are cut short after so many items,
# and after so many load cases and combinations.
MAX_LISTED = 8
# Allows for round-off: a reaction's moment is shown as 0 below these shares of its error, and of
# its larger component.
ROUND_OFF_OVER_ERROR = 1e-3
ROUND_OFF_OVER_LARGEST = 1e-10
MAX_LOADINGS = 12
# The dimension of each resultant of a cut or a beam.
_RESULTANTS = {"moment": "moment", "twist": "moment", "torsion": "moment", "shear": "force"}


def format_plain(rows: Rows) -> str:
    """Lay the `rows` out in two columns, for a terminal."""
    width = max(len(label) for label, _ in rows) + 2
    return "\n".join(f"{label:{width}}{value}".rstrip() for label, value in rows)


def format_html(rows: Rows) -> str:
    """Lay the `rows` out as an HTML table, for a notebook. Users' names are escaped."""
    left = 'style="text-align:left"'
    table_rows = [
        f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>"
        for label, value in rows
    ]
    return f"<table>{''.join(table_rows)}</table>"


def bending_rows(summary: Summary) -> Rows:
    """Return the rows for a `summary` of `biharm solve`.

    The details are those of the governing combination, or without one of the sum of all loads.
    """
    numbers = _Numbers(summary)
    envelopes = governing.list_envelopes(summary)
    results, subject = _choose_loading(summary, envelopes)
    rows = _heading_rows(summary)
    for name, envelope in envelopes.items():
        rows += _envelope_rows(name, envelope, summary["error_estimate"], numbers)
    rows += [
        *_optional_row("Loads", subject),
        ("Total load", numbers.format(results["total_load"], "force", 7)),
        ("Compliance", numbers.format(results["compliance"], "moment", 7)),
        *_peak_rows(results, numbers),
        *_corner_rows(results["corners"]),
        *_reaction_rows(results, numbers),
        *_member_rows(results, numbers),
    ]
    for probe in results["probes"]:
        rows += _probe_rows(probe, numbers, has_shear=summary["method"] != "c0ip")
    for number, cut in enumerate(results.get("sections", []), 1):
        resultants = [
            f"{key} {numbers.format(cut[key], _RESULTANTS[key], error=error)}"
            for key, error in cut["errors"].items()
        ]
        rows.append(("Section", f"{cut['name'] or number}: {', '.join(resultants)}"))
    for kind in ("case", "combination"):
        loadings = list((summary.get(f"{kind}s") or {}).items())
        for name, loading in loadings[:MAX_LOADINGS]:
            rows += _loading_rows(kind, name, loading, numbers)
        if len(loadings) > MAX_LOADINGS:
            rows.append(("", f"and {len(loadings) - MAX_LOADINGS:,} more, which the JSON lists"))
    return rows


def spectrum_rows(summary: Summary) -> Rows:
    """Return the rows for a `summary` of `biharm modes` or `biharm buckling`."""
    if "loads" in summary:
        word = "load"
        physical_values = summary["loads"]
    else:
        word = "frequency"
        physical_values = summary["frequencies"]
    rows = _heading_rows(summary)
    for index, eigenvalue in enumerate(summary["eigenvalues"]):
        line = f"eigenvalue {eigenvalue:.9g}"
        if physical_values:
            line += f", {word} {physical_values[index]:.7g}"
        rows.append((f"Mode {index + 1}", line))
    return rows


def convergence_rows(summary: Summary) -> Rows:
    """Return the rows for the `summary` of a convergence study: one for each mesh."""

    def format_rate(rate: float | None) -> str:
        return "-" if rate is None else f"{rate:.3f}"

    rows = [("Level", f"{'unknowns':>11}  {'rate u':>7}  {'rate w':>7}")]
    for level in summary["levels"]:
        rate_u = format_rate(level["rate_u"])
        rate_w = format_rate(level["rate_w"])
        rows.append((str(level["level"]), f"{level['unknowns']:>11,}  {rate_u:>7}  {rate_w:>7}"))
    return rows + _list_some("Note", summary["notes"])


def inspection_rows(summary: Summary) -> Rows:
    """Return the rows for a `summary` of `biharm inspect`. It may have only a drawing's layers."""
    rows = _optional_row("Title", summary.get("title"))
    if summary["extent"] is not None:
        rows += _plate_rows(summary)
        rows += _edge_rows(summary["supports"])
        rows += _item_rows(summary)
        rows += _optional_row("Not held", summary.get("rigid_motions"))
    layers = [
        f"{layer['name']}: {describe_drawing_layer(layer)}" for layer in summary.get("layers") or []
    ]
    return rows + _list_all("Layers", layers) + _list_all("Note", summary.get("notes", []))


# The rows of a solve.


class _Numbers:
    """Formats the results of a `summary`, with their units if it declares any."""

    def __init__(self, summary: Summary) -> None:
        is_declared = summary.get("units_converted") is True
        self._units = ShownUnits.from_summary(summary) if is_declared else None

    def _unit(self, dimension: str) -> tuple[str, float]:
        if self._units is None or not dimension:
            return "", 1.0
        label, factor = self._units.unit(dimension)
        return f" {label}", factor

    def format(
        self, value: float | None, dimension: str, digits: int = 6, error: float | None = None
    ) -> str:
        """Format a `value` of some `dimension` to `digits`, and its `error` if it has one."""
        if value is None:
            return "unbounded"
        label, factor = self._unit(dimension)
        plus_minus = "" if error is None else f" ± {factor * error:.1e}"
        return f"{factor * value:.{digits}g}{plus_minus}{label}"

    def format_all(self, values: Summary | Iterable[float | None], dimension: str) -> str:
        """Format several `values` of one `dimension`, each after its key if they have keys."""
        label, factor = self._unit(dimension)
        keyed = values.items() if isinstance(values, dict) else [("", value) for value in values]
        texts = []
        for key, value in keyed:
            number = "unbounded" if value is None else f"{factor * value:.6g}"
            texts.append(f"{key.replace('_', ' ')} {number}".lstrip())
        return ", ".join(texts) + label

    def format_estimated(self, components: Summary, dimension: str, error: float | None) -> str:
        """Format the `components` of one `dimension`, with their common `error`."""
        if None in components.values():
            return "unbounded"
        accuracy = "error not estimated"
        if error is not None:
            accuracy = f"error up to about {self._unit(dimension)[1] * error:.1e}"
        return f"{self.format_all(components, dimension)}; {accuracy}"

    def format_peak(self, peak: Summary, dimension: str) -> str:
        """Format a `peak` of some `dimension`, with its error and its position."""
        value = self.format(peak["value"], dimension, 7, peak.get("error"))
        return f"{value} at {_format_computed_point(peak['at'])}"

    def format_reaction(self, reaction: Summary) -> str:
        """Format the force of a `reaction`, and its moments if it has any."""
        words = self.format(reaction["force"], "force", 7, reaction.get("error"))
        components = reaction["moment"]
        round_off = max(
            ROUND_OFF_OVER_ERROR * (reaction.get("moment_error") or 0),
            ROUND_OFF_OVER_LARGEST * max(map(abs, components.values())),
        )
        moment = {key: 0 if abs(value) < round_off else value for key, value in components.items()}
        if any(moment.values()):
            words += f"; moment {self.format_all(moment, 'moment')}"
        return words


def _choose_loading(summary: Summary, envelopes: dict[str, Summary]) -> tuple[Summary, str | None]:
    """Return the results to give in detail, and words for which they are if there are others."""
    all_bays = ", with every bay loaded" if summary.get("bays") else ""
    if envelopes:
        name = next(iter(envelopes.values()))["governing"]
        for kind in ("combination", "case"):
            if name in summary[f"{kind}s"]:
                return summary[f"{kind}s"][name], f"the governing {kind}, {name}{all_bays}"
    if len(summary.get("cases") or ()) > 1 and not summary.get("case"):
        return summary, f"the sum of all cases{all_bays}; each is listed below"
    return summary, summary.get("case")


def _heading_rows(summary: Summary) -> Rows:
    size = f"degree {summary['degree']}, {summary['unknowns']:,} unknowns"
    theory = ", Reissner-Mindlin theory" if summary.get("theory") == "thick" else ""
    return [
        *_optional_row("Title", summary.get("title")),
        ("Method", f"{summary['method']}{theory}, {size}, {summary['seconds']:.2f} s"),
        ("Error estimate", describe_accuracy(summary)),
        *_list_all("Note", summary.get("notes", [])),
    ]


def _envelope_rows(
    name: str, envelope: Summary, error_estimate: float | None, numbers: _Numbers
) -> Rows:
    """Give what governs in one envelope."""
    members = envelope["combinations"]
    listed = ", ".join(members) if len(members) <= MAX_LISTED else f"{len(members):,} combinations"
    rows = [("Envelope", f"{name}: {listed}" if name else listed)]
    for title, dimension, extreme, error, item, _ in governing.list_findings(
        envelope, error_estimate
    ):
        words = (
            f"{title[0].lower()}{title[1:]} {numbers.format(extreme.value, dimension, 5, error)}"
        )
        if item:
            words += f" in {item}"
        elif extreme.at:
            words += f" at {_format_computed_point(list(extreme.at))}"
        cause = ", ".join(filter(None, [extreme.by, governing.describe_bays(extreme.bays)]))
        rows.append(("", f"{words} ({cause})"))
    return rows


def _peak_rows(results: Summary, numbers: _Numbers) -> Rows:
    rows = [("Largest deflection", numbers.format_peak(results["max_deflection"], "length"))]
    for finding in governing.find_plate_peaks(results):
        if finding.key in ("least_deflection", "greatest_deflection"):
            rows.append(("  the other way", numbers.format_peak(results[finding.key], "length")))
    causes = [
        f"{format_point(point['at'])}: {point['cause']}"
        for point in results.get("unbounded_deflection") or []
    ]
    rows += _list_some("  unbounded at", causes)
    if results.get("max_foundation_pressure"):
        pressure = numbers.format_peak(results["max_foundation_pressure"], "bearing pressure")
        rows.append(("Largest bearing", pressure))
    if results.get("contact_area") is not None:
        rows.append(
            (
                "Contact area",
                numbers.format(
                    results["contact_area"], "area", error=results["contact_area_error"]
                ),
            )
        )

    for key, label, dimension in (
        ("max_moment", "Largest moment", "moment per length"),
        ("max_stress", "Largest von Mises", "stress"),
        ("max_sagging", "Largest sagging", "moment per length"),
        ("max_hogging", "Largest hogging", "moment per length"),
    ):
        if results.get(key):
            rows.append((label, numbers.format_peak(results[key], dimension)))
    singular_points = results["unbounded_moments"]
    if not singular_points:
        return rows

    if results.get("max_sagging") or results.get("max_hogging"):
        radius = numbers.format(results["peak_radius"], "length", 4)
        rows.append(("", f"further than {radius} from the singular points"))
    rows.append(("Largest stress", "none: moments are unbounded, so a peak would measure the mesh"))
    rows.append(("", "design from a section cut there: see [[section]]"))
    causes = [f"{format_point(point['at'])}: {point['cause']}" for point in singular_points]
    return rows + _list_some("Unbounded at", causes)


def _corner_rows(corners: list[Summary]) -> Rows:
    lines = []
    for corner in corners:
        line = f"{format_point(corner['at'])}, {corner['angle']:.6g}°"
        if corner.get("coefficient") is not None:
            line += f", c = {corner['coefficient']:.6g}"
        lines.append(line)
    return _list_some("Reentrant corners", lines or ["none"])


def _reaction_rows(results: Summary, numbers: _Numbers) -> Rows:
    reactions = results.get("reactions")
    if not reactions:
        return []
    columns = [
        f"{column['name'] or number} at {format_point(column['at'])}: "
        f"{numbers.format_reaction(column)}"
        for number, column in enumerate(reactions["columns"], 1)
    ]
    lines = [
        f"about {_format_computed_point(line['about'])}: {numbers.format_reaction(line)}"
        for line in reactions["lines"]
    ]
    walls = results.get("wall_reactions") or []
    means = [
        f"{name}: {numbers.format(wall['force_per_length'], 'force per length')}"
        for name, wall in zip(governing.name_entries("wall", walls), walls, strict=True)
        if wall["force_per_length"] is not None
    ]
    rows = [("Reactions", numbers.format(reactions["total"], "force", 7))]
    rows += _list_some("  columns", columns)
    rows += _list_some("  sides and walls", lines)
    rows += _list_some("  mean per length", means)
    rows += _list_some("  lifted off", governing.describe_lifted_supports(results, numbers.format))
    if reactions["foundation"]:
        rows.append(("  foundation", numbers.format(reactions["foundation"], "force", 7)))
    rows.append(("Statics", describe_statics(results["statics"])))
    return rows


def _member_rows(results: Summary, numbers: _Numbers) -> Rows:
    """Give a line for each beam, punching ring and design strip."""
    beams = []
    for beam in results.get("beams") or []:
        peaks = [
            f"{key} {numbers.format(beam[f'max_{key}']['value'], _RESULTANTS.get(key, 'moment'))}"
            for key in ("sagging", "hogging", "shear", "torsion")
            if beam[f"max_{key}"]
        ]
        beams.append(f"{beam['name']}: {', '.join(peaks)}")

    rings = []
    for number, ring in enumerate(results.get("punching") or [], 1):
        shear = numbers.format(ring["shear"], "force", error=ring["error"])
        mean = numbers.format(ring["shear_per_length"], "force per length")
        rings.append(f"{ring['name'] or number}: shear {shear}, per length {mean}")

    strips = []
    for number, strip in enumerate(results.get("strips") or [], 1):
        moments = [row["moment"] for row in strip["stations"] if row["moment"] is not None]
        least = numbers.format(min(moments, default=None), "moment")
        greatest = numbers.format(max(moments, default=None), "moment")
        strips.append(f"{strip['name'] or number}: moment {least} to {greatest}")
    return _list_some("Beams", beams) + _list_some("Punching", rings) + _list_some("Strips", strips)


def _probe_rows(probe: Summary, numbers: _Numbers, *, has_shear: bool) -> Rows:
    rows = [
        ("Probe", format_point(probe["at"])),
        ("  deflection", numbers.format(probe["deflection"], "length", 7)),
        ("  slope", numbers.format_all(probe["slope"], "")),
    ]
    for beam in probe.get("beams") or []:
        forces = [
            f"{key} {numbers.format(beam[key], _RESULTANTS[key], error=error)}"
            for key, error in beam["errors"].items()
        ]
        rows.append(("  beam", f"{beam['name']}: {', '.join(forces)}"))
    if probe["moments"]["xx"] is None:
        return [*rows, ("  moments", "unbounded")]

    moment = "moment per length"
    rows.append(
        ("  moments", numbers.format_estimated(probe["moments"], moment, probe["moment_error"]))
    )
    if probe.get("design_moments"):
        rows.append(("  design moments", numbers.format_all(probe["design_moments"], moment)))
    if has_shear:
        shear = numbers.format_estimated(
            probe["shear"], "force per length", probe.get("shear_error")
        )
        rows.append(("  shear", shear))
    if probe["von_mises_stress"] is not None:
        principal = numbers.format_all(probe["principal_stress"], "stress")
        von_mises = numbers.format(probe["von_mises_stress"], "stress")
        rows.append(("  stress", f"principal {principal}; von Mises {von_mises}"))
    plies = []
    for number, ply in enumerate(probe.get("plies") or [], 1):
        along = {face: ply[face]["s1"] for face in ("top", "bottom")}
        plies.append(
            f"{number}: s1 {numbers.format_all(along, 'stress')}; "
            f"largest {numbers.format_all(ply['max_shear'], 'stress')}"
        )
    return rows + _list_some("  plies", plies)


def _loading_rows(kind: str, name: str, results: Summary, numbers: _Numbers) -> Rows:
    """Sum up one load case or combination."""
    terms = [f"{factor:g} {case}" for case, factor in results.get("factors", {}).items()]
    values = [f"load {numbers.format(results['total_load'], 'force')}"]
    for quantity in ("deflection", "sagging", "hogging"):
        peak = results.get(f"max_{quantity}")
        if peak:
            dimension = "length" if quantity == "deflection" else "moment per length"
            values.append(f"{quantity} {numbers.format(peak['value'], dimension)}")

    lines = [f"{name} = {' + '.join(terms)}" if terms else name, ", ".join(values)]
    if results["error_estimate"] is not None:
        lines.append(f"error estimate {describe_accuracy(results)}")
    if results.get("statics") and not results["statics"]["balanced"]:
        lines.append(describe_statics(results["statics"]))
    return _list_all(kind.capitalize(), lines)


# The rows of an inspection.


def _plate_rows(summary: Summary) -> Rows:
    low, high = summary["extent"]
    curved = f", of which {summary['curves']} curved" if summary.get("curves") else ""
    rows = [
        ("Extent", f"{format_point(low)} to {format_point(high)}"),
        ("Units", summary["units"] or "not stated"),
        ("Area", f"{summary['area']:.10g}"),
        ("Sides", f"{summary['sides']}{curved}"),
        ("Holes", str(summary["holes"])),
    ]
    if summary.get("theory") == "thick":
        rows.append(("Theory", "Reissner-Mindlin"))
    numbers = _Numbers({})
    for key, label in (("rigidity", "Rigidity"), ("shear_stiffness", "Shear stiffness")):
        if isinstance(summary.get(key), dict | list):
            rows.append((label, numbers.format_all(summary[key], "")))
    if summary["cells"]:
        rows.append(("Mesh", f"{summary['cells']:,} triangles"))
    return rows + _corner_rows(summary["corners"])


def _edge_rows(supports: Summary) -> Rows:
    rows = [("Hinged", f"{supports['hinged_length']:.6g} of the boundary's length")]
    for name, sides in supports.items():
        if name == "hinged_length":
            continue
        lines = [describe_path(side, format_point) for side in sides]
        if name == "clamped" and not lines:
            lines = ["nothing"]
        rows += _list_some(name.capitalize(), lines)
    return rows


def _item_rows(summary: Summary) -> Rows:
    """List the supports and zones, which `Structure.inventory` put under each kind's plural."""
    # The command line also prints rows where it has not loaded the model.
    from ..model.items import SUPPORTS, Zone
    from ..model.items.base import Item

    rows = []
    item_classes: list[type[Item]] = [*SUPPORTS, Zone]
    for item_class in item_classes:
        plural = item_class.plural()
        records = enumerate(summary.get(plural, []), 1)
        lines = [_format_item(record, number) for number, record in records]
        rows += _list_some(plural.capitalize(), lines)
    return rows


def _format_item(record: Summary, number: int) -> str:
    """Put the `Description.record` of any support or zone into one line."""
    values = dict(record)
    name = values.pop("name", None)
    subject = name or ""
    if "at" in values:
        subject = f"{name or number} at {format_point(values.pop('at'))}"
    elif "along" in values:
        subject = f"{subject} {describe_path(values.pop('along'), format_point)}".lstrip()

    phrases = []
    if "stiffness" in values:
        # JSON has None for an infinite stiffness.
        stiffness = values.pop("stiffness")
        phrases.append("rigid" if stiffness is None else f"stiffness {stiffness:.6g}")
    for key, value in values.items():
        if key == "area" and value == 0 and "at" in record:
            phrases.append("a point")
        elif not key.endswith("_stiffness"):
            phrases.append(f"{key} {value:.6g}" if isinstance(value, float) else f"{key} {value}")
        elif value != 0:
            by_axis = value if isinstance(value, list) else [value]
            sizes = ["rigid" if size is None else f"{size:.6g}" for size in by_axis]
            phrases.append(f"{key} {' and '.join(sizes)}")
    return ": ".join(filter(None, [subject, ", ".join(phrases)]))


# Lists and numbers.


def _list_all(label: str, lines: list[str]) -> Rows:
    return [(label if index == 0 else "", line) for index, line in enumerate(lines)]


def _list_some(label: str, lines: list[str]) -> Rows:
    # A line that says "and 1 more" would save nothing.
    if len(lines) > MAX_LISTED + 1:
        lines = [*lines[:MAX_LISTED], f"and {len(lines) - MAX_LISTED} more, which the JSON lists"]
    return _list_all(label, lines)


def _optional_row(label: str, value: str | None) -> Rows:
    return [(label, value)] if value else []


def _format_computed_point(point: list[float]) -> str:
    """Round to about seven digits of the larger coordinate, but keep 2 to 12 decimals."""
    # The tiny term keeps the logarithm finite at the origin.
    magnitude = np.log10(np.abs(point).max() + 1e-300)
    decimals = 6 - int(magnitude.clip(-6, 4))
    return format_point(np.round(point, decimals))
