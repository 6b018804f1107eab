"""What only a large mesh reaches: work in blocks, arrays that are not copied, and 32-bit indices."""

import bpy
import numpy as np
import pytest
from benchmark.scenes import QUAD, STRIP, torus
from support.scenes import link
from support.snapshot import assert_same, snapshot

from polykeep.blender import model_to_mesh
from polykeep.mesh import mesh_from_polygons
from polykeep.storage.packing import Packer


@pytest.mark.parametrize("driver", ["gltf", "g4mf"])
def test_mixed_faces_come_back_whole(request, driver):
    obj = link("Torus", model_to_mesh(torus("Torus", 200, 100, STRIP, seed=1)))
    before = snapshot(obj)
    request.getfixturevalue(driver).round_trip()
    assert_same(before, snapshot(bpy.data.objects["Torus"]))


def test_g4mf_draws_what_blender_draws(g4mf):
    mesh = link("Torus", model_to_mesh(torus("Torus", 300, 250, QUAD))).data
    file = g4mf.export()
    (surface,) = file.surfaces()
    assert file.simplexes(surface).tolist() == [list(triangle.vertices) for triangle in mesh.loop_triangles]
    normals = np.array([normal.vector for normal in mesh.corner_normals])[:, [0, 2, 1]] * (1, 1, -1)
    np.testing.assert_allclose(file.corner_values(surface, "normals"), normals, atol=1e-6)
    # Smooth normals are numbered as the vertices are, so their indices take no room.
    assert (
        file.json["accessors"][surface["normals"]["simplexes"]]["bufferView"]
        == file.json["accessors"][surface["simplexes"]]["bufferView"]
    )


def test_compressed_g4mf_is_no_larger_than_plain_gltf(g4mf, tmp_path):
    link("Torus", model_to_mesh(torus("Torus", 300, 250, QUAD)))
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "plain.glb"))
    bpy.ops.export_scene.g4mf(filepath=str(tmp_path / "small.g4b"), use_compression=True)
    assert (tmp_path / "small.g4b").stat().st_size <= (tmp_path / "plain.glb").stat().st_size


def test_export_leaves_a_doubled_face_in_the_scene(gltf):
    grid = torus("Torus", 100, 60, QUAD)
    corners = np.append(grid.corner_vertices, grid.corner_vertices[3::-1])
    model = mesh_from_polygons("Torus", grid.positions, np.arange(0, len(corners) + 1, 4), corners)
    mesh = link("Torus", model_to_mesh(model)).data
    gltf.export()
    assert len(mesh.polygons) == 6001


def test_packer_puts_arrays_of_any_size_where_its_views_say():
    random, packer = np.random.default_rng(0), Packer()
    sizes = [3, 2**20, 0, 5, 2**20 + 1, 2**21, 2**21, 7, 4096, 1]
    arrays = [random.integers(1, 256, size, np.uint8) for size in sizes]
    views = [packer.add(array) for array in [*arrays, *arrays]]
    assert views == [*range(len(sizes))] * 2
    blocks = packer.take_blocks()
    assert len(blocks) <= len(sizes)
    assert b"".join(blocks) == b"".join(array.tobytes() + bytes(-len(array) % 4) for array in arrays)
    assert [view.offset for view in packer.views] == np.cumsum([0, *(size + -size % 4 for size in sizes)])[
        :-1
    ].tolist()
