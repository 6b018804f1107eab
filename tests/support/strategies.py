"""Random meshes. Faces on random vertices make non-manifold edges, bow ties and doubled faces."""

import bpy
import numpy as np
from hypothesis import strategies as st

from .scenes import DOMAINS, add_attribute, add_materials, add_mesh, add_shape_key, add_uv_map


@st.composite
def soups(draw):
    """Vertices, faces, loose edges and a seed."""
    count = draw(st.integers(3, 9))
    vertex = st.integers(0, count - 1)
    faces = draw(st.lists(st.lists(vertex, min_size=3, max_size=7, unique=True), max_size=10))
    edges = draw(st.sets(st.frozensets(vertex, min_size=2, max_size=2), max_size=3))
    seed = draw(st.integers(0, 2**16))
    random = np.random.default_rng(seed)
    # A small grid gives flat, collinear and coincident corners.
    vertices = random.integers(-1, 2, (count, 3)) if draw(st.booleans()) else random.normal(size=(count, 3))
    return vertices.tolist(), faces, sorted(sorted(edge) for edge in edges), seed


def add_soup(soup):
    vertices, faces, edges, seed = soup
    return add_mesh(vertices, faces, edges, smooth=seed % 2)


def decorate(obj, seed):
    """Add one of everything that a mesh can carry."""
    mesh, random = obj.data, np.random.default_rng(seed)
    add_uv_map(mesh, "UV", seed)
    for domain in DOMAINS:
        add_attribute(mesh, f"int {domain}", "INT", domain, random.integers(-(2**31), 2**31, 7).tolist())
        add_attribute(mesh, f"vector {domain}", "FLOAT_VECTOR", domain, random.normal(size=(7, 3)), "vector")
    add_attribute(mesh, "crease_edge", "FLOAT", "EDGE", random.random(5))
    add_attribute(mesh, "Tint", "BYTE_COLOR", "CORNER", random.random((7, 4)), "color_srgb")
    for edge in mesh.edges:
        edge.use_seam, edge.use_edge_sharp = (random.random(2) < 0.3).tolist()
    add_materials(mesh, "A", None, "B")
    for face in mesh.polygons:
        face.material_index = int(random.integers(3))
    group = obj.vertex_groups.new(name="Group")
    for vertex in np.flatnonzero(random.random(len(mesh.vertices)) < 0.5).tolist():
        group.add([vertex], random.random(), "REPLACE")
    add_shape_key(obj, "Key", random.normal(size=3), value=0.25)
    bpy.context.view_layer.update()
