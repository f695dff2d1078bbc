"""The front of report.html, and the rendering of the whole page from the Jinja templates.

The page opens with what governs, and whether the checks passed. The basis of the calculation, the
model and its loads follow, and then the tabs of results. Plans, diagrams and tables are plain SVG
and HTML. Only the fields are painted by the page's script, from the data of `embedded_fields`.
"""

import contextlib
import datetime
from importlib import metadata
from pathlib import Path

import jinja2

from ...fem import cache
from .. import summaries
from ..plans import colours, layers, styles
from ..plans.field_panels import FieldPanels
from ..plans.plan_panels import PlanPanels
from ..view import MAX_FEATURED_CASES
from ..wording import shorten
from . import basis, input_tables, overview_tables, result_tables, svg
from .embedded_fields import FieldStore
from .listing import TableMaker
from .tabs import MAX_PRINTED_DIAGRAMS, Block, TabBuilder

# Chosen to fit the paper: the greatest width and height of a plan in points: two to an A4 page, and
# two side by side.
WIDE_PLAN = (510, 275)
HALF_PLAN = (250, 230)


def render_report(plans: PlanPanels, fields: FieldPanels | None) -> str:
    """Return the text of report.html.

    Args:
        plans: The result's panels that need no field.
        fields: Its sampled fields, or None before a solve.
    """
    view = plans.view
    units = plans.units
    is_solved = view.analysis == "solve"
    numbers = overview_tables.number_loadings(view)
    tabs = TabBuilder(plans, fields, numbers).build() if fields and is_solved else []

    return _load_template().render(
        analysis=view.analysis,
        summary=view.summary,
        version=_find_version(),
        date=datetime.date.today(),
        units=units,
        particulars=summaries.read_particulars(view.summary),
        theory=basis.name_theory(view),
        governing=overview_tables.governing_tables(view, units),
        peak_remark=overview_tables.explain_peaks(view.leading_chapter.results, units),
        statics=overview_tables.find_worst_statics(view),
        assumptions=basis.list_assumptions(view, units),
        input_files=basis.input_file_table(view),
        blocks=_build_front_blocks(plans, fields, numbers),
        tabs=tabs,
        max_printed_diagrams=MAX_PRINTED_DIAGRAMS,
        wide_plan=svg.Plan("wide", plans, *WIDE_PLAN),
        half_plan=svg.Plan("half", plans, *HALF_PLAN),
        store=FieldStore(fields) if fields else None,
        svg=svg,
        summaries=summaries,
        legend_entries=layers.legend_entries,
        styles=styles,
        zero_colour=colours.ZERO_COLOUR,
    )


def _build_front_blocks(
    plans: PlanPanels, fields: FieldPanels | None, numbers: dict[str, str]
) -> list[Block]:
    view = plans.view
    units = plans.units
    model_tables = input_tables.structure_tables(view, units)
    load_plans = plans.load_cases(MAX_FEATURED_CASES) + plans.bays()
    maker = TableMaker(view.leading_chapter.results, units, {})
    blocks = [
        Block("Model", [plans.model()], is_wide=True),
        Block("Inputs", tables=model_tables),
        Block("Singular points", tables=result_tables.singular_point_tables(maker)),
        Block("Loads", load_plans, input_tables.load_tables(plans, numbers)),
    ]
    if view.analysis == "solve":
        tables = overview_tables.loading_tables(view, units, numbers)
        blocks.append(Block("All loadings", tables=tables))
    elif fields:
        blocks.append(Block("Shapes", fields.for_shapes()))
    return blocks


class _CompiledTemplates(jinja2.BytecodeCache):
    """Keeps the templates between runs, since compiling them takes as long as filling them in."""

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        # Jinja checks that the code is that of today's template, and of this version of Python.
        with contextlib.suppress(OSError):
            bucket.bytecode_from_string(self._path(bucket).read_bytes())

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        cache.save(self._path(bucket), bucket.bytecode_to_string())

    def _path(self, bucket: jinja2.bccache.Bucket) -> Path:
        return cache.path_for(__file__, jinja2.__version__, bucket.key, suffix=".jinja")


def _load_template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("biharm_dolfinx.output"),
        # Titles and names are the user's text.
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=_CompiledTemplates(),
    )
    environment.filters["css_text"] = _escape_css
    return environment.get_template("report.html")


def _escape_css(text: str) -> str:
    """Write every character as an escape, so that none can end a CSS string."""
    return "".join(f"\\{ord(character):06x}" for character in shorten(text, 90))


def _find_version() -> str:
    try:
        return metadata.version("biharm-dolfinx")
    except metadata.PackageNotFoundError:
        return ""
