"""Draws meshes as SVG wireframes, with their seams in red."""

from collections.abc import Iterator

import numpy as np

from polykeep.mesh import Domain, Mesh
from polykeep.mesh.arrays import Array
from polykeep.mesh.geometry import face_normals
from polykeep.mesh.model import UV_SEAM

# The size of a panel, and of the square that each mesh is drawn in.
_WIDTH = 440
_HEIGHT = 230
_CELL = 138
_TURN, _TILT = np.radians([-24, 24])
# The rows of the view matrix point right, up and at the viewer.
_VIEW = np.array(
    [[1, 0, 0], [0, np.sin(_TILT), np.cos(_TILT)], [0, -np.cos(_TILT), np.sin(_TILT)]]
) @ np.array([[np.cos(_TURN), -np.sin(_TURN), 0], [np.sin(_TURN), np.cos(_TURN), 0], [0, 0, 1]])


def picture(rows: list[dict[str, list[Mesh]]]) -> str:
    """Returns an SVG grid of panels. Each row maps the titles of its panels to their meshes."""
    size = f'width="{_WIDTH * len(rows[0])}" height="{_HEIGHT * len(rows)}"'
    shapes = [f'<rect {size} rx="8" fill="#2b2d31"/>']
    for row, panels in enumerate(rows):
        for column, (title, meshes) in enumerate(panels.items()):
            shapes += _panel(title, meshes, (column + 0.5) * _WIDTH, row * _HEIGHT)
    style = 'font-family="sans-serif" text-anchor="middle" stroke-linejoin="round" stroke-width="0.6"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>', *shapes, "</svg>\n"])


def _panel(title: str, meshes: list[Mesh], middle: float, top: float) -> Iterator[str]:
    """Yields the SVG elements of one panel: its title, its counts, and the meshes side by side."""
    meshes = [mesh for mesh in meshes if len(mesh.face_sizes)]
    vertices = sum(mesh.count(Domain.VERTEX) for mesh in meshes)
    faces = sum(mesh.count(Domain.FACE) for mesh in meshes)
    seams = sum(int(_seams(mesh).sum()) for mesh in meshes)
    counts = f"{vertices:,} vertices, {faces:,} faces, {seams} seams"
    yield f'<text x="{middle:g}" y="{top + 30}" font-size="17" fill="white">{title}</text>'
    yield f'<text x="{middle:g}" y="{top + _HEIGHT - 16}" font-size="13" fill="#b8bcc4">{counts}</text>'
    for index, mesh in enumerate(meshes):
        x = middle + (index - (len(meshes) - 1) / 2) * _CELL
        yield from _draw(mesh, np.array([x, top + _HEIGHT / 2 + 3]))


def _seams(mesh: Mesh) -> Array:
    return mesh.attributes[UV_SEAM].values if UV_SEAM in mesh.attributes else np.zeros(len(mesh.edges), bool)


def _draw(mesh: Mesh, middle: Array) -> Iterator[str]:
    """Yields the faces that face the viewer, furthest first, and then the seams."""
    points = mesh.positions @ _VIEW.T
    facing = face_normals(mesh) @ _VIEW[2]
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    on_screen = (points[:, :2] - (low + high) / 2) * (1, -1) * 0.92 * _CELL / (high - low).max() + middle
    faces = np.split(mesh.corner_vertices, mesh.face_offsets[1:-1])

    def svg_points(vertices: Array) -> str:
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in on_screen[vertices])

    for face in sorted(np.flatnonzero(facing > 0), key=lambda face: points[faces[face], 2].mean()):
        grey = f"{int(120 + 110 * facing[face]):02x}"
        yield f'<polygon points="{svg_points(faces[face])}" fill="#{grey * 3}" stroke="#111"/>'
    for edge in mesh.edges[_seams(mesh)]:
        yield f'<polyline points="{svg_points(edge)}" stroke="#f03a2e" stroke-width="2.5"/>'
