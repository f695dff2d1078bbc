"""Units and Pint's quantities in the Python interface.

Expected values are Navier's series, statics, and the definitions of the units.
"""

import dataclasses
import json
from collections import deque

import numpy as np
import pint
import pytest
from drawings import METRIC, Plan, box
from exact import navier, sine_integral
from processes import process

import biharm_dolfinx as bd
from biharm_dolfinx.cli.main import main
from biharm_dolfinx.dimensioned import to_numbers
from biharm_dolfinx.model.items import ITEMS

pytestmark = pytest.mark.filterwarnings(
    "error::biharm_dolfinx.errors.PlateWarning", "error::pint.UnitStrippedWarning"
)

Q = pint.UnitRegistry().Quantity
SLAB = bd.Polygon(box(0, 0, 6, 4))
KILONEWTONS = bd.Units("m", "kN")
CONCRETE = {"thickness": "200 mm", "youngs_modulus": "30 GPa", "density": "2500 kg/m^3"}
# The flexural rigidity of that concrete, in kN m.
D = 30e6 * 0.2**3 / (12 * (1 - 0.3**2))


def under_unit_pressure(a, b, points):
    """Return the deflection of a hinged a × b rectangle, with a pressure and a rigidity of 1."""
    return navier(a, b, lambda α, β: sine_integral(α, 0, a) * sine_integral(β, 0, b), points)


@pytest.fixture(scope="module")
def slab():
    return bd.Plate(SLAB, **CONCRETE, units=KILONEWTONS, tol=1e-5)


@pytest.fixture(scope="module")
def bare():
    return bd.Plate(SLAB, 0.2, 30e9, density=2500, tol=1e-3)


@pytest.mark.parallel
def test_a_plate_in_feet_and_kips():
    plate = bd.Plate(
        bd.Polygon(Q(box(0, 0, 240, 180), "in")),
        thickness=Q(8, "in"),
        youngs_modulus="3600 ksi",
        poisson_ratio=Q(20, "percent"),
        density="150 pcf",
        units={"length": "feet", "force": "kip"},
        tol=1e-5,
    )
    rigidity = 3600 * 144 * (8 / 12) ** 3 / (12 * (1 - 0.2**2))
    pressure = 0.150 * 8 / 12 + 0.050
    assert plate.rigidity == pytest.approx(rigidity, rel=1e-12)

    bending = plate.bend([bd.SelfWeight(), bd.Pressure(Q(50, "lbf/ft^2"))])
    exact = pressure / rigidity * under_unit_pressure(20, 15, [(10, 7.5)])
    assert bending.total_load == pytest.approx(pressure * 20 * 15, rel=1e-12)
    for centre in [(10, 7.5), Q([3.048, 2.286], "m"), ("10 ft", "7'-6\""), (10, Q(90, "in"))]:
        assert bending.deflection([centre]) == pytest.approx(exact, rel=1e-5)
    summary = bending.summary()
    assert [summary[key] for key in ("units", "force_units", "units_converted")] == [
        "ft",
        "kip",
        True,
    ]


def test_a_point_load_with_probes_cuts_and_a_strip(slab):
    other_registry = pint.UnitRegistry().Quantity
    bending = slab.bend(
        bd.PointLoad(other_registry(0.05, "MN"), at=Q([2000, 1500], "mm")),
        probes=Q([[400, 200]], "cm"),
        sections={"1 A": [("4000 mm", 0), ("4000 mm", 4)]},
        strips=bd.Strip(Q([[0, 300], [600, 300]], "cm"), "1000 mm"),
        peak_radius="300 mm",
        tol=1e-4,
        moment_tol=1e-2,
    )
    exact = 50 / D * navier(6, 4, lambda α, β: np.sin(2 * α) * np.sin(1.5 * β), [(4, 2)])
    assert bending.deflection([(4, 2)]) == pytest.approx(exact, rel=2e-4)
    assert bending.peak_radius == 0.3
    summary = bending.summary()
    assert summary["probes"][0]["at"] == [4, 2]
    assert bending.summary(Q([[100, 200]], "cm"))["probes"][0]["at"] == [1, 2]
    (cut,) = summary["sections"]
    assert (cut["name"], cut["along"]) == ("1 A", [[4, 0], [4, 4]])
    assert bending.section(Q([[400, 0], [400, 400]], "cm")).moment == pytest.approx(cut["moment"])
    assert bending.strips[0].width == 1


@pytest.mark.parametrize(
    "sections",
    [
        [("1 A", Q([[300, 0], [300, 400]], "cm"))],
        [[("3 m", "0 m"), ("3 m", "4 m")]],
        [("3 m", "0 m"), ("3 m", "4 m")],
        Q([[300, 0], [300, 400]], "cm"),
    ],
)
def test_every_form_of_sections(slab, sections):
    (cut,) = slab._model.request(slab._model.layout, (), sections).cuts
    assert cut.along.tolist() == [[3, 0], [3, 4]]


def test_load_cases_and_bare_pressures(slab):
    loads = {"dead": bd.SelfWeight(), "live": Q(2000, "Pa"), "ramp": "(1000 * x) Pa"}
    cases = slab.bend_cases(loads, {"all": {"dead": 1.35, "live": 1.5}}, tol=1e-3)
    assert cases.cases["ramp"].total_load == pytest.approx(3 * 24)
    total = (1.35 * 2.5 * 9.81 * 0.2 + 1.5 * 2) * 24
    assert cases.combinations["all"].total_load == pytest.approx(total)
    assert cases.summary()["force_units"] == "kN"


def test_modes(slab):
    modes = slab.modes(1)
    exact = np.pi / 2 * (1 / 6**2 + 1 / 4**2) * np.sqrt(D / (2.5 * 0.2))
    assert modes.frequencies[0] == pytest.approx(exact, rel=1e-5)
    assert modes.deflection(Q([[100, 200]], "cm"))[0, 0] == pytest.approx(0.5, abs=1e-3)
    assert modes.summary()["units_converted"] is True


def test_membrane_forces():
    plate = bd.Plate(SLAB, **CONCRETE, in_plane=Q([0, 100, 0], "N/mm"), units=KILONEWTONS)
    exact = np.pi**2 * D * 4**2 * (1 / 6**2 + 1 / 4**2) ** 2 / 100
    assert plate.buckling(1, tol=1e-4).loads[0] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(("length", "metres"), [("m", 1), ("mm", 1e-3), ("ft", 0.3048)])
def test_gravity_is_the_earths_in_any_units(length, metres):
    plate = bd.Plate(bd.Polygon(box(0, 0, 6, 4), units="m"), **CONCRETE, units=(length, "N"))
    bending = plate.bend(bd.SelfWeight(), tol=1e-3)
    assert bending.total_load == pytest.approx(2500 * 9.81 * 0.2 * 24)
    exact = 2.5 * 9.81 * 0.2 / D * under_unit_pressure(6, 4, [(3, 2)])[0]
    assert bending.max_deflection.value * metres == pytest.approx(exact, rel=1e-3)


def test_units_follow_from_a_quantity():
    plate = bd.Plate(SLAB, Q(200, "mm"), 30e9)
    assert plate.units == bd.Units("m", "N")
    assert plate.rigidity == pytest.approx(1000 * D)
    assert any("in m and N" in note for note in plate.modes(1, tol=1e-2).notes)
    assert bd.Plate(bd.Polygon(box(0, 0, 6, 4), units="ft"), snap=Q(1, "mm")).units.length == "ft"
    assert bd.Plate(bd.Circle((0, 0), Q(500, "mm"))).units.length == "mm"
    assert bd.Plate(bd.Circle((1, 1), Q(500, "mm"))).inspect()["area"] == pytest.approx(np.pi / 4)
    column = bd.Column(region=bd.Circle((3, 2), Q(200, "mm")))
    assert bd.Plate(SLAB, supports=column).units.length == "m"


def test_a_drawing_and_its_regions_are_converted(tmp_path):
    drawing = Plan(tmp_path, units=4, scale=1000).save()
    plate = bd.Plate(drawing, **CONCRETE, units=("m", "kN"), free=[[(0, 0), ("20 m", 0)]], tol=1e-2)
    assert plate.inspect()["area"] == pytest.approx(240)
    patch = bd.Polygon(box(1000, 1000, 3000, 4000), units="mm")
    bays = [bd.Polygon(Q(box(0, 0, 1000, 1200), "cm"))]
    cases = plate.bend_cases({"a": bd.Pressure(1, patch), "b": bd.Pressure(1, pattern=bays)})
    assert cases.cases["a"].total_load == pytest.approx(6)


def test_a_polygon_takes_the_unit_of_its_quantities():
    hole = bd.Circle(Q([1, 1], "m"), "50 cm")
    polygon = bd.Polygon(Q(box(0, 0, 6000, 4000), "mm"), [hole], free=[[(0, 0), ("6 m", 0)]])
    assert polygon.units == "mm"
    assert bd.Polygon(deque(Q(box(0, 0, 6, 4), "ft"))).units == "ft"
    assert polygon.area == pytest.approx(24e6 - np.pi * 500**2)
    assert polygon.free.tolist() == [[[0, 0], [6000, 0]]]
    assert bd.Polygon(box(0, 0, 6, 4), [hole], units="m").area == pytest.approx(24 - np.pi / 4)
    with pytest.raises(bd.InputError, match="both quantities and bare numbers"):
        bd.Polygon(box(0, 0, 6, 4), [hole])


def test_solve_takes_quantities_as_geometry():
    solution = bd.solve(bd.Polygon(Q(box(0, 0, 6, 4), "ft")), tol=1e-4, snap=Q(0, "mm"))
    exact = under_unit_pressure(6, 4, [(3, 2)])
    assert solution(Q([[36, 24]], "in")) == pytest.approx(exact, rel=1e-4)
    assert "force_units" not in solution.summary()


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (
            bd.Column(Q([10, 20], "cm"), stiffness=Q(2, "kN/mm")),
            {"at": [0.1, 0.2], "stiffness": 2e3},
        ),
        (
            bd.Column(region=box(0, 0, 1, 1), rotational_stiffness=Q([1, np.inf], "MN*m/rad")),
            {"rotational_stiffness": (1e3, np.inf)},
        ),
        (bd.Wall([(0, 0), (1, 0)], thickness="8 in", height=3), {"thickness": 0.2032}),
        (bd.Foundation(Q(0.03, "N/mm^3")), {"modulus": 3e4}),
        (bd.Beam([(0, 0), (1, 0)], "2e14 N*mm^2", None, Q(300, "kg/m")), {"mass_per_length": 0.3}),
        (bd.Joint([(0, 0), (1, 0)], "5 MN*m/m"), {"rotational_stiffness": 5e3}),
        (bd.Mass(Q(500, "kg"), at=(1, 1)), {"mass": 0.5}),
        (bd.LineLoad(Q([1, 2], "N/mm"), [(0, 0), (1, 0)]), {"line_force": [1, 2]}),
        (
            bd.PointLoad(1, region=box(0, 0, 1, 1), moment=Q([1, 2], "N*m")),
            {"moment": (1e-3, 2e-3)},
        ),
        (bd.Curvature(Q(1, "1/km")), {"curvature": 1e-3}),
        (bd.TemperatureDifference(Q(18, "degF")), {"temperature_difference": 10}),
        (
            bd.EdgeData(deflection=Q(5, "mm"), slope=Q(2, "mrad")),
            {"deflection": 5e-3, "slope": 2e-3},
        ),
        (bd.SelfWeight(Q(1, "g_0")), {"gravity": 9.80665}),
        (bd.Punching("380 mm"), {"distance": 0.38}),
        (bd.Rigidity(Q(2, "MN*m"), 1e3, 0, 1e2, Q(np.pi / 6, "rad")), {"d11": 2e3, "angle": 30}),
        (
            bd.Ply(thickness="40 mm", e1=Q(11, "GPa"), e2=4e5, nu12=0.2, g12="690 MPa"),
            {"thickness": 0.04, "e1": 11e6, "g12": 690e3},
        ),
    ],
    ids=lambda value: type(value).__name__,
)
def test_records(record, expected):
    converted = to_numbers(record, "", "record", KILONEWTONS)
    for name, value in expected.items():
        assert getattr(converted, name) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("record", [*ITEMS, bd.Rigidity, bd.Ply, bd.Strip, bd.Punching, bd.Circle])
def test_every_argument_has_a_dimension(record):
    names = {field.name for field in dataclasses.fields(record)}
    assert names - {"name", "clip", "tension"} == record.dimensions.keys()


def test_plies_and_zones():
    ply = bd.Ply(thickness="20 cm", e1="30 GPa", e2="30 GPa", nu12=0, g12="15 GPa")
    zone = bd.Zone(Q(box(0, 0, 600, 400), "cm"), plies=[ply])
    plate = bd.Plate(SLAB, rigidity=Q(1, "N*m"), zones=zone, units=KILONEWTONS, tol=1e-3)
    exact = under_unit_pressure(6, 4, [(3, 2)]) / (30e6 * 0.2**3 / 12)
    assert plate.bend("1 kPa").deflection([(3, 2)]) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"thickness": Q(2, "kN")}, "thickness is in kilonewton, which is a unit of force"),
        ({"poisson_ratio": Q(0.2, "m")}, "poisson_ratio is in meter.*plain number"),
        ({"supports": bd.Column((1, 1), stiffness="2 kN", name="B2")}, "column 'B2': stiffness"),
        ({"supports": bd.Wall([(1, 1), (2, 1)], Q(-1, "kPa"))}, "wall 1: stiffness must be posi"),
        ({"zones": bd.Zone(bd.Circle((1, 1), "1 s"), 0.3)}, "zone 1: region: radius is in 's'"),
        ({"in_plane": Q([1, 0, 0], "MPa")}, "in_plane is in megapascal"),
        ({"snap": Q(1, "A")}, "snap is in ampere"),
        ({"thickness": Q(1j, "m")}, "thickness must be a quantity of real numbers"),
        ({"thickness": lambda x: Q(200 + x[0], "mm")}, "thickness is a callable that returns"),
        ({"tol": Q(1, "mm")}, "tol is a quantity"),
        ({"units": "SI"}, "units must be a length and a force"),
        ({"units": ("kN", "m")}, "length is in 'kN'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(bd.InputError, match=message):
        bd.Plate(SLAB, **{**CONCRETE, "units": KILONEWTONS, **arguments})


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda plate: plate.bend(Q(1, "kPa")), "pressure"),
        (lambda plate: plate.bend_cases({"live": [bd.Pressure("1 kPa")]}), "case 'live'"),
        (lambda plate: plate.bend(bd.PointLoad(1, Q([1, 1], "m"))), "point load 1: at"),
        (lambda plate: plate.bend(bd.Pressure(1, bd.Polygon(Q(box(0, 0, 1, 1), "m")))), "region"),
        (lambda plate: plate.bend(edge_data=bd.EdgeData(deflection=Q(1, "mm"))), "deflection"),
        (lambda plate: plate.bend(1, probes=[(1, Q(1, "m"))]), "probes"),
        (lambda plate: plate.bend(1, sections=bd.Circle((2, 2), Q(1, "m"))), "radius"),
        (lambda plate: plate.bend(1, punching=bd.Punching(Q(1, "m"))), "distance"),
        (lambda plate: plate.modes(1, mesh_size=Q(1, "m")), "mesh_size"),
        (lambda plate: plate.plot(bd.SelfWeight(Q(1, "g_0"))), "gravity"),
        (lambda plate: plate.bend(1).deflection(Q([[1, 1]], "m")), "points"),
        (lambda plate: plate.bend(1).section(bd.Circle((2, 2), Q(1, "m"))), "radius"),
        (lambda _: bd.Plate(SLAB, "200 mm", 30e9), "thickness"),
        (lambda _: bd.solve(SLAB, Q(1, "kPa")), "pressure"),
        (lambda _: bd.Solver(SLAB, clamped=Q([[0, 0], [6, 0]], "m")), "clamped"),
        (lambda _: SLAB.with_supports(free=[Q([[0, 0], [6, 0]], "m")]), "free"),
    ],
)
def test_no_unit_is_dropped_where_there_are_no_units(bare, call, name):
    with pytest.raises(bd.InputError, match=f"{name}.*units="):
        call(bare)


def test_absurd_values_warn():
    with pytest.warns(bd.PlateWarning, match=r"density = 2500 is 2.5e\+06 kg/m\^3"):
        bd.Plate(SLAB, **CONCRETE | {"density": 2500}, units=KILONEWTONS)
    with pytest.warns(bd.PlateWarning, match="youngs_modulus = 3e"):
        bd.Plate(SLAB, **CONCRETE, zones=bd.Zone(box(0, 0, 1, 1), 0.2, 30e9), units=KILONEWTONS)

    plate = bd.Plate(bd.Polygon(box(0, 0, 20, 15)), **CONCRETE, units=("ft", "kip"), tol=1e-2)
    with pytest.warns(bd.PlateWarning, match="on Earth it is 32.19 ft"):
        bending = plate.bend(bd.SelfWeight(9.81))
    assert "on Earth" in bending.summary()["warnings"][0]
    assert plate.bend(bd.SelfWeight()).summary()["warnings"] == []


def test_absurd_values_of_a_case_file_warn_once(tmp_path, capfd):
    material = '[material]\nthickness = 0.2\nyoungs_modulus = "33 GPa"\ndensity = 2500\n'
    assert main(["inspect", str(Plan(tmp_path).case_file(METRIC + material)), "--json"]) == 0
    (warning,) = json.loads(capfd.readouterr().out)["warnings"]
    assert "density = 2500 is 2.5e+06 kg/m^3" in warning


def test_without_units_pint_is_not_loaded():
    script = (
        "import sys, biharm_dolfinx as bd\n"
        "plate = bd.Plate(bd.Circle((0, 0), 3), 0.2, 30e9, density=2500, tol=1e-2)\n"
        "summary = plate.bend([bd.SelfWeight(), bd.Pressure('1 + x')]).summary([(0, 0)])\n"
        "assert plate.units is None and 'force_units' not in summary\n"
        "assert 'pint' not in sys.modules"
    )
    done = process("-c", script)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("scalar", [pint.Quantity(3, "m"), np.array(3.0)])
@pytest.mark.parametrize("name", ["holes", "free", "supports", "zones", "strips", "edge_data"])
def test_a_scalar_where_a_list_belongs_is_refused(name, scalar):
    def given(*names):
        return {name: scalar} if name in names else {}

    def solve():
        domain = bd.Polygon([(0, 0), (4, 0), (4, 3)], **given("holes", "free"))
        plate = bd.Plate(domain, 0.2, 3e7, units=("m", "kN"), **given("supports", "zones"))
        plate.bend(1, **given("strips", "edge_data"))

    with pytest.raises(bd.InputError):
        solve()
