"""Solids written out in KITTYCAD's current dialect, with their exact areas and volumes; and mesh measures."""

import json
from collections import Counter
from math import pi, sqrt

import bpy
import numpy as np

from .surface import drawn_triangles

KITTYCAD, TM = "KITTYCAD_boundary_representation", "TM_brep_faces"


class Brep:
    def __init__(self):
        names = ("solids", "shells", "faces", "loops", "edges", "vertices", "surfaces", "curves3D")
        self.tables = {name: [] for name in names}

    def add(self, table, item):
        self.tables[table].append(item)
        return len(self.tables[table]) - 1

    def vertex(self, point):
        known = self.tables["vertices"]
        return known.index(list(point)) if list(point) in known else self.add("vertices", list(point))

    def edge(self, kind, t, ends=None, **shape):
        edge = {"curve": [self.add("curves3D", {"type": kind, kind: shape}), 1], "t": list(t)}
        vertices = {"start": self.vertex(ends[0]), "end": self.vertex(ends[1])} if ends else {}
        return self.add("edges", edge | (vertices or {"start": None, "end": None, "closed": True}))

    def circle(self, radius, origin=(0, 0, 0), **axes):
        return self.edge("circle", (0, 2 * pi), radius=radius, origin=list(origin), **axes)

    def line(self, start, end):
        length = float(np.linalg.norm(np.subtract(end, start)))
        direction = (np.subtract(end, start) / length).tolist()
        return self.edge("line", (0, length), (start, end), origin=list(start), direction=direction)

    def polygon(self, *points):
        """A loop of lines, which reuses those that are there."""
        loop = []
        for start, end in zip(points, [*points[1:], points[0]], strict=True):
            known = [(edge["start"], edge["end"]) for edge in self.tables["edges"]]
            back = (self.vertex(end), self.vertex(start))
            loop.append((known.index(back), -1) if back in known else (self.line(start, end), 1))
        return loop

    def face(self, kind, *loops, sense=1, **shape):
        surface = self.add("surfaces", {"type": kind, kind: shape})
        uses = [[self.add("loops", {"edges": [list(use) for use in loop]}), 1] for loop in loops]
        return self.add("faces", {"surface": [surface, sense], "loops": uses})

    def flat(self, *points):
        x, y = np.subtract(points[1], points[0]), np.subtract(points[-1], points[0])
        return self.face(
            "plane", self.polygon(*points), origin=list(points[0]), xAxis=x.tolist(), yAxis=y.tolist()
        )

    def shell(self, *faces, sense=1):
        return [self.add("shells", {"faces": [[face, 1] for face in faces]}), sense]

    def solid(self, *faces, cavities=()):
        self.add("solids", {"shells": [self.shell(*faces), *cavities]})
        return self

    def write(self, folder, nodes=None):
        count = len(self.tables["solids"])
        nodes = nodes or [
            {"name": f"Solid {n}", "extensions": {KITTYCAD: {"solid": n}}} for n in range(count)
        ]
        document = {
            "asset": {"version": "2.0"},
            "extensionsUsed": [KITTYCAD],
            "extensionsRequired": [KITTYCAD],
            "extensions": {KITTYCAD: self.tables},
            "nodes": nodes,
            "scenes": [{"nodes": list(range(len(nodes)))}],
        }
        (folder / "solid.gltf").write_text(json.dumps(document))
        return folder / "solid.gltf"


def cylinder(brep, seam=False):
    low, high = brep.circle(1), brep.circle(1, (0, 0, 3))
    loops = [[(low, 1)], [(high, -1)]]
    if seam:  # It meets the circles away from where their parameters start.
        line = brep.line((0.6, 0.8, 0), (0.6, 0.8, 3))
        loops = [[(low, 1), (line, 1), (high, -1), (line, -1)]]
    wall, top = brep.face("cylinder", *loops, radius=1), brep.face("plane", [(high, 1)], origin=[0, 0, 3])
    brep.solid(wall, top, brep.face("plane", [(low, -1)], sense=-1))
    return 8 * pi, 3 * pi


def cone(brep):
    rim = brep.circle(3)
    side = brep.face("cone", [(rim, 1)], radius=3, semiAngle=-float(np.arctan(3 / 4)))
    brep.solid(side, brep.face("plane", [(rim, -1)], sense=-1))
    return 24 * pi, 12 * pi


def sphere(brep):
    brep.solid(brep.face("sphere", radius=2))
    return 16 * pi, 32 * pi / 3


def hemisphere(brep):
    """Its rim runs across both poles between two samples."""
    x, y = [0.6, 0, 0.8], [0.8, 0, -0.6]
    rim = brep.circle(1, xAxis=x, yAxis=y)
    brep.solid(
        brep.face("sphere", [(rim, 1)], radius=1), brep.face("plane", [(rim, -1)], sense=-1, xAxis=x, yAxis=y)
    )
    return 3 * pi, 2 * pi / 3


def torus(brep):
    brep.solid(brep.face("torus", majorRadius=3, minorRadius=1))
    return 12 * pi**2, 6 * pi**2


def hollow_ball(brep):
    brep.solid(brep.face("sphere", radius=2), cavities=[brep.shell(brep.face("sphere", radius=1), sense=-1)])
    return 20 * pi, 28 * pi / 3


def nurbs_ball(brep):
    """Rational, closed in U, with a pole at each end of V, and a seam that its one loop uses twice."""
    root = sqrt(0.5)
    ring = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    arc, arc_knots = [(0, -1), (1, -1), (1, 0), (1, 1), (0, 1)], [0, 0, 0, 1, 1, 2, 2, 2]
    seam = brep.edge(
        "nurbs",
        (0, 2),
        ((0, 0, -1), (0, 0, 1)),
        controlPoints=[[r, 0, z] for r, z in arc],
        weights=[root ** (j % 2) for j in range(5)],
        knotVector=arc_knots,
        order=3,
    )
    face = brep.face(
        "nurbs",
        [(seam, 1), (seam, -1)],
        controlPoints=[[x * r, y * r, z] for x, y in ring for r, z in arc],
        weights=[root ** (i % 2 + j % 2) for i in range(9) for j in range(5)],
        knotVector=[0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, *arc_knots],
        numControlPoints=[9, 5],
        numKnots=[12, 8],
        order=[3, 3],
    )
    brep.solid(face)
    return 4 * pi, 4 * pi / 3


def saddle(brep):
    """A block whose top, z = 1 + xy, is twisted and has only straight edges."""
    base = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
    top = [(x, y, 1 + x * y) for x, y, _ in base]
    walls = [brep.flat(base[i - 1], base[i], top[i], top[i - 1]) for i in range(4)]
    shape = {"knotVector": [0, 0, 1, 1] * 2, "numControlPoints": [2, 2], "numKnots": [4, 4], "order": [2, 2]}
    lid = brep.face("nurbs", brep.polygon(*top), controlPoints=[list(top[i]) for i in (0, 3, 1, 2)], **shape)
    brep.solid(*walls, lid, brep.flat(*base[::-1]))
    x = (np.arange(500) + 0.5) / 500
    return 6 + np.sqrt(1 + x**2 + x[:, None] ** 2).mean(), 1.25


def plate(brep, holes=((0.5, 0, 0.2), (-0.4, 0.3, 0.1), (0, -0.5, 0.25))):
    """A disc with holes, each given as x, y and radius."""
    rings = [[brep.circle(r, (x, y, z)) for z in (0, 0.25)] for x, y, r in [(0, 0, 1), *holes]]
    senses = [1] + [-1] * len(holes)
    walls = [
        brep.face("cylinder", [(low, sense)], [(high, -sense)], sense=sense, origin=[x, y, 0], radius=r)
        for (low, high), sense, (x, y, r) in zip(rings, senses, [(0, 0, 1), *holes], strict=True)
    ]
    top = brep.face(
        "plane", *([(high, s)] for (_, high), s in zip(rings, senses, strict=True)), origin=[0, 0, 0.25]
    )
    bottom = brep.face("plane", *([(low, -s)] for (low, _), s in zip(rings, senses, strict=True)), sense=-1)
    brep.solid(top, bottom, *walls)
    lid = pi * (1 - sum(r**2 for *_, r in holes))
    return 2 * lid + pi / 2 * (1 + sum(r for *_, r in holes)), lid / 4


SOLIDS = {
    "seamed cylinder": lambda brep: cylinder(brep, seam=True),
    **{
        build.__name__: build
        for build in (cylinder, cone, sphere, hemisphere, torus, hollow_ball, nurbs_ball, saddle, plate)
    },
}


def load_solid(gltf, name, **options):
    brep = Brep()
    exact = SOLIDS[name](brep)
    gltf.load(brep.write(gltf.folder), **options)
    return bpy.data.objects["Solid 0"].data, exact


def area_and_volume(meshes):
    a, b, c = np.concatenate([drawn_triangles(mesh) for mesh in meshes]).transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    return np.linalg.norm(normals, axis=1).sum() / 2, (normals * a).sum() / 6


def sides_of(mesh):
    return Counter(
        (face.vertices[n - 1], vertex) for face in mesh.polygons for n, vertex in enumerate(face.vertices)
    )


def is_closed(mesh, manifold=True):
    """Each side of each face has an opposite one; and only one, if `manifold`."""
    sides = sides_of(mesh)
    return bool(sides) and all(
        sides[b, a] == count and (count == 1 or not manifold) for (a, b), count in sides.items()
    )


def cad_faces(mesh):
    return [item.value for item in mesh.attributes["brep_face"].data]


def stored_types(mesh):
    stored = json.loads(mesh["polykeep_cad"])
    surfaces = stored["surfaces"]
    return [
        surface["type"]
        for surface in [surfaces[face["surface"][0]] for face in stored.get("faces", ())] or surfaces
    ]


def resolved(tables, solid=0):
    """A solid with every reference replaced by what it names, so that numbering does not matter."""

    def edge(index, sense):
        own = tables["edges"][index]
        ends = [None if own[key] is None else tables["vertices"][own[key]] for key in ("start", "end")]
        return sense, tables["curves3D"][own["curve"][0]], own["curve"][1], own["t"], ends

    def face(index, sense):
        own = tables["faces"][index]
        loops = [(way, [edge(*use) for use in tables["loops"][loop]["edges"]]) for loop, way in own["loops"]]
        return sense, tables["surfaces"][own["surface"][0]], own["surface"][1], loops

    shells = tables["solids"][solid]["shells"]
    return [(sense, [face(*use) for use in tables["shells"][shell]["faces"]]) for shell, sense in shells]
