"""Fans of triangles round singular points, cut into geometric mesh layers.

A *fan* is a ring of triangles, its *sectors*, that share one node of the arrangement. The edges
from that centre are its *spokes*, and their outer ends form its *rim*. The rest of the plate is
meshed up to the rim. Each sector is then cut across at shrinking radii, the *levels*. Between two
levels lies a *mesh layer*, with two cells in each sector, and one *tip cell* of each sector remains
at the centre. This is the geometric mesh of the hp method, on which a solution like r^λ converges
exponentially. The construction is ours.

`generation` uses this module. A *wedge* is the angle between two neighbouring edges at a node. Ends
of edges are numbered as in `wedges`: end 2e is the start of edge e, and end 2e + 1 is its finish.
So `end // 2` is the edge, and `end % 2` is the edge's parameter t there.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, norm
from .arrangement import PlanarArrangement
from .edge_division import Pieces
from .wedges import NO_EDGE, Wedges


class FanCells(NamedTuple):
    """The cells inside the fans' rims.

    Attributes:
        points: The new points between the rims and the centres, shape (num_points, 2).
        cells: Anticlockwise cells, shape (num_cells, 3). Cell i is the outermost of sector i,
            for as many cells as there are sectors.
        sectors: The sector that each cell is in.
        pieces: The facets of these cells that lie along edges of the arrangement.
        in_cusps: The two cells of each mesh layer in a cusp, shape (n, 2). The first has its facet
            2 on the sector's right spoke, and the second has its facet 0 on the left one.
    """

    points: Floats
    cells: Ints
    sectors: Ints
    pieces: Pieces
    in_cusps: Ints


class Fans:
    """The spokes and sectors of all the fans of a mesh.

    The first spokes lie along edges of the arrangement, and follow their curves. The others are
    straight, and divide wedges that are too wide for one sector.

    Attributes:
        arrangement: The arrangement whose nodes are the fans' centres.
        centres: The node at which each spoke starts.
        spokes: The vector along each spoke's tangent, as long as its fan's radius, (n, 2).
        edge_ends: The end of an edge that each of the first spokes lies along.
        rim: The outer end of each spoke, (n, 2). These are numbered after the arrangement's nodes.
        sectors: The two spokes of each sector, anticlockwise, shape (num_sectors, 2).
        uncovered: What the fans leave of each edge of the arrangement.
    """

    def __init__(
        self, arrangement: PlanarArrangement, has_fan: Bools, radii: Floats, widest: float
    ) -> None:
        """Lay out the fans.

        Args:
            arrangement: The nodes and edges.
            has_fan: Whether each node gets a fan.
            radii: The radius of the fan at each node.
            widest: The largest angle of a sector, in radians.
        """
        self.arrangement = arrangement
        node_of_end = arrangement.edges.ravel()
        ends = np.flatnonzero(has_fan[node_of_end])
        end_nodes = node_of_end[ends]
        end_t = ends % 2
        tangents = arrangement.edge_curves.at(ends // 2, end_t.astype(float), 1)
        tangents = tangents * np.where(end_t == 1, -1, 1)[:, None]  # Away from the centre.
        self.edge_ends = ends
        # The length of each of the first spokes, in its edge's parameter t.
        self._t_lengths = radii[end_nodes] / norm(tangents)

        spoke_of_end = np.full(len(node_of_end), NO_EDGE)
        spoke_of_end[ends] = np.arange(len(ends))
        self.sectors, extra_centres, θ = _divide_wedges(
            arrangement.wedges, has_fan, widest, spoke_of_end, len(ends)
        )
        along_edges = tangents / norm(tangents)[:, None]
        directions = np.concatenate([along_edges, np.c_[np.cos(θ), np.sin(θ)]])
        self.centres = np.append(end_nodes, extra_centres)
        self.spokes = directions * radii[self.centres, None]
        self.rim = self._points_on_spokes(np.arange(len(self.centres)), np.ones(len(self.centres)))

        # An edge that ended at a centre now ends on the rim.
        vertices = arrangement.edges.copy()
        vertices.ravel()[ends] = len(arrangement.nodes) + np.arange(len(ends))
        t = np.tile([0.0, 1.0], (len(vertices), 1))
        # A step s from an end is at t = s from the start, or t = 1 - s from the finish.
        t.ravel()[ends] = np.abs(end_t - self._t_lengths)
        self.uncovered = Pieces(vertices, np.arange(len(vertices)), t)

    @property
    def rim_edges(self) -> Ints:
        """The two rim points of each sector, with the rest of the plate on their left."""
        return len(self.arrangement.nodes) + self.sectors[:, ::-1]

    def cut_into_layers(self, layers: Ints, radii: Floats, first_number: int) -> FanCells:
        """Make the cells of all the sectors.

        Args:
            layers: The number of mesh layers at each node of the arrangement.
            radii: The radius of each level over the fan's radius, falling from 1 at the rim.
            first_number: The vertex number to give to the first new point.
        """
        depths = layers[self.centres, None]  # (num_spokes, 1)
        levels = np.arange(depths.max(initial=0) + 2)
        is_new = (levels > 0) & (levels <= depths)  # (num_spokes, num_levels)
        spoke, level = np.nonzero(is_new)
        points = self._points_on_spokes(spoke, radii[level])

        # Each spoke's row of vertices has the rim, the layers, then the centre to the row's end.
        vertices = np.repeat(self.centres[:, None], len(levels), axis=1)
        vertices[:, 0] = len(self.arrangement.nodes) + np.arange(len(self.centres))
        vertices[is_new] = first_number + np.arange(len(points))

        # Every level of a sector has an outer cell. All but the tip have an inner cell too.
        right = vertices[self.sectors[:, 0]]
        left = vertices[self.sectors[:, 1]]
        sector_depths = depths[self.sectors[:, 0], 0]
        level, sector = np.nonzero(levels[:-1, None] <= sector_depths)
        outer = np.array([right[sector, level + 1], right[sector, level], left[sector, level]]).T
        is_layer = level < sector_depths[sector]
        inner = np.array([outer[:, 0], outer[:, 2], left[sector, level + 1]]).T[is_layer]
        layer_cells = np.c_[np.flatnonzero(is_layer), len(outer) + np.arange(len(inner))]
        return FanCells(
            points=points,
            cells=np.concatenate([outer, inner]),
            sectors=np.append(sector, sector[is_layer]),
            pieces=self._pieces_on_edges(vertices, depths, radii),
            in_cusps=layer_cells[self._is_cusp[sector[is_layer]]],
        )

    @property
    def _is_cusp(self) -> Bools:
        """Whether each sector is a cusp."""
        arrangement = self.arrangement
        if not arrangement.cusps.any():
            return np.zeros(len(self.sectors), bool)
        opening_ends = arrangement.wedges.first_end[arrangement.is_cusp]
        return np.isin(self.sectors[:, 0], np.flatnonzero(np.isin(self.edge_ends, opening_ends)))

    def _pieces_on_edges(self, vertices: Ints, depths: Ints, radii: Floats) -> Pieces:
        """Return the facets between levels on the first spokes, directed like their edges."""
        outer_levels = np.arange(vertices.shape[1] - 1)
        spoke, level = np.nonzero(outer_levels <= depths[: len(self.edge_ends)])
        end_t = self.edge_ends[spoke, None] % 2
        outwards = np.array([level + 1, level]).T
        levels = np.where(end_t == 1, outwards[:, ::-1], outwards)
        shares = np.where(levels > depths[spoke], 0, radii.take(levels, mode="clip"))
        t = np.abs(end_t - self._t_lengths[spoke, None] * shares)
        return Pieces(vertices[spoke[:, None], levels], self.edge_ends[spoke] // 2, t)

    def _points_on_spokes(self, spokes: Ints, shares: Floats) -> Floats:
        """Return a point on each of `spokes`, at a share of the way from its centre to its rim."""
        centres = self.arrangement.nodes[self.centres[spokes]]
        points = centres + self.spokes[spokes] * shares[:, None]
        curves = self.arrangement.edge_curves
        if curves.curves:
            on_edges = np.flatnonzero(spokes < len(self.edge_ends))
            curved = on_edges[curves.is_curved[self.edge_ends[spokes[on_edges]] // 2]]
            ends = self.edge_ends[spokes[curved]]
            t_from_end = self._t_lengths[spokes[curved]] * shares[curved]
            points[curved] = curves.at(ends // 2, np.abs(ends % 2 - t_from_end))
        return points


def _divide_wedges(
    wedges: Wedges, has_fan: Bools, widest: float, spoke_of_end: Ints, first_number: int
) -> tuple[Ints, Ints, Floats]:
    """Divide each wedge of a fan into equal sectors, numbering new spokes from `first_number`.

    Returns:
        The two spokes of each sector, and the node and the polar angle of each new spoke.
    """
    divided = np.flatnonzero(has_fan[wedges.node])
    counts = np.maximum(np.ceil(wedges.angle[divided] / widest), 1).astype(int)
    # By sector: its wedge, the number of sectors in that wedge, and its position among them.
    wedge = np.repeat(divided, counts)
    count = np.repeat(counts, counts)
    position = np.arange(len(wedge)) - np.repeat(np.cumsum(counts) - counts, counts)

    # A sector opens at a new spoke, unless it is the first in a wedge that starts at an edge.
    is_new = (position > 0) | (wedges.first_end[wedge] == NO_EDGE)
    new_spokes = first_number + np.cumsum(is_new) - 1
    opening = np.where(is_new, new_spokes, spoke_of_end[wedges.first_end[wedge]])
    # The last sector closes at the wedge's last edge. Round a lone node, it closes the circle.
    wedge_opening = opening[np.arange(len(wedge)) - position]
    last_ends = wedges.last_end[wedge]
    wedge_closing = np.where(last_ends == NO_EDGE, wedge_opening, spoke_of_end[last_ends])
    closing = np.where(position == count - 1, wedge_closing, np.roll(opening, -1))

    θ = wedges.heading[wedge] + wedges.angle[wedge] * position / count
    return np.c_[opening, closing], wedges.node[wedge[is_new]], θ[is_new]
