"""Draws meshes as SVG wireframes, with their seams in red."""

from collections.abc import Iterator

import numpy as np

from polykeep.blender.batch.meshes import Shown
from polykeep.mesh import Domain, Mesh
from polykeep.mesh.arrays import Array
from polykeep.mesh.geometry import face_normals
from polykeep.mesh.model import UV_SEAM

_WIDTH, _HEIGHT, _CELL = 440, 230, 138
_TURN, _TILT = np.radians([-24, 24])
# Its rows point right, up and at the viewer.
_VIEW = np.array(
    [[1, 0, 0], [0, np.sin(_TILT), np.cos(_TILT)], [0, -np.cos(_TILT), np.sin(_TILT)]]
) @ np.array([[np.cos(_TURN), -np.sin(_TURN), 0], [np.sin(_TURN), np.cos(_TURN), 0], [0, 0, 1]])


def picture(panels: dict[str, list[Shown]]) -> str:
    size = f'width="{_WIDTH * len(panels)}" height="{_HEIGHT}"'
    shapes = [f'<rect {size} rx="8" fill="#2b2d31"/>']
    for column, (title, shown) in enumerate(panels.items()):
        meshes, middle = [each.mesh for each in shown if len(each.mesh.face_sizes)], (column + 0.5) * _WIDTH
        vertices, faces = (
            sum(mesh.count(domain) for mesh in meshes) for domain in (Domain.VERTEX, Domain.FACE)
        )
        seams = sum(int(_seams(mesh).sum()) for mesh in meshes)
        shapes.append(f'<text x="{middle:g}" y="30" font-size="17" fill="white">{title}</text>')
        counts = f"{vertices:,} vertices, {faces:,} faces, {seams} seams"
        shapes.append(
            f'<text x="{middle:g}" y="{_HEIGHT - 16}" font-size="13" fill="#b8bcc4">{counts}</text>'
        )
        for place, mesh in enumerate(meshes):
            shapes += _draw(
                mesh, np.array([middle + (place - (len(meshes) - 1) / 2) * _CELL, _HEIGHT / 2 + 3])
            )
    style = 'font-family="sans-serif" text-anchor="middle" stroke-linejoin="round" stroke-width="0.6"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>', *shapes, "</svg>\n"])


def _seams(mesh: Mesh) -> Array:
    return mesh.attributes[UV_SEAM].values if UV_SEAM in mesh.attributes else np.zeros(len(mesh.edges), bool)


def _draw(mesh: Mesh, middle: Array) -> Iterator[str]:
    """The faces that face the viewer, furthest first."""
    points, facing = mesh.positions @ _VIEW.T, face_normals(mesh) @ _VIEW[2]
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    places = (points[:, :2] - (low + high) / 2) * (1, -1) * 0.92 * _CELL / (high - low).max() + middle
    faces = np.split(mesh.corner_vertices, mesh.face_offsets[1:-1])

    def listed(vertices: Array) -> str:
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in places[vertices])

    for face in sorted(np.flatnonzero(facing > 0), key=lambda face: points[faces[face], 2].mean()):
        grey = f"{int(120 + 110 * facing[face]):02x}"
        yield f'<polygon points="{listed(faces[face])}" fill="#{grey * 3}" stroke="#111"/>'
    for edge in mesh.edges[_seams(mesh)]:
        yield f'<polyline points="{listed(edge)}" stroke="#f03a2e" stroke-width="2.5"/>'
