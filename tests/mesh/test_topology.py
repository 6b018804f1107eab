"""The derived links, on meshes small enough to work out on paper."""

import numpy as np

from polykeep.mesh import Topology, mesh_from_polygons


def topology_of(faces, loose_edges=()):
    offsets = np.cumsum([0, *map(len, faces)])
    corners = [vertex for face in faces for vertex in face]
    mesh = mesh_from_polygons("Mesh", np.zeros((8, 3)), offsets, corners, loose_edges)
    return mesh, Topology(mesh)


def lists(ragged):
    return [part.tolist() for part in np.split(ragged.values, ragged.offsets[1:-1])]


def test_quad_triangle_and_loose_edge():
    mesh, topology = topology_of([(0, 1, 2, 3), (1, 4, 2)], [(5, 4)])
    assert mesh.edges.tolist() == [[0, 1], [0, 3], [1, 2], [1, 4], [2, 3], [2, 4], [4, 5]]
    assert topology.corner_faces.tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert topology.next_corners.tolist() == [1, 2, 3, 0, 5, 6, 4]
    assert topology.previous_corners.tolist() == [3, 0, 1, 2, 6, 4, 5]
    assert topology.radial_next.tolist() == [0, 6, 2, 3, 4, 5, 1]
    assert lists(topology.edge_faces) == [[0], [0], [0, 1], [1], [0], [1], []]
    assert lists(topology.vertex_edges) == [[0, 1], [0, 2, 3], [2, 4, 5], [1, 4], [3, 5, 6], [6], [], []]
    assert topology.manifold_edges.tolist() == [False, False, True, False, False, False, False]


def test_three_faces_on_an_edge_form_one_cycle():
    _, topology = topology_of([(0, 1, 2), (1, 0, 3), (0, 1, 4)])
    assert topology.radial_next[[0, 3, 6]].tolist() == [3, 6, 0]
    assert topology.radial_previous[[0, 3, 6]].tolist() == [6, 0, 3]
    assert not topology.manifold_edges.any()


def test_two_faces_that_run_the_same_way_are_not_manifold():
    assert not topology_of([(0, 1, 2), (0, 1, 3)])[1].manifold_edges.any()


def test_mesh_without_faces():
    _, topology = topology_of([], [(0, 1)])
    assert topology.radial_next.tolist() == topology.next_corners.tolist() == []
    assert topology.manifold_edges.tolist() == [False]
