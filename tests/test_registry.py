"""A new format needs only its entry in the registry."""

import json

import bpy
import numpy as np
import pytest
from support.addon import addon_disabled, installed
from support.driver import Driver
from support.scenes import CUBE_FACES, add_cube, add_uv_map, link

MEMBERS = ("positions", "face_offsets", "corner_vertices")


def toy_format():
    """Names, places and polygons, as JSON."""
    model, mesh, errors = installed("scene.model"), installed("mesh"), installed("storage.json_tree")

    def write(path, scene, _request):
        rows = [
            (
                node.name,
                node.matrix.tolist(),
                *(getattr(node.content.mesh, member).tolist() for member in MEMBERS),
            )
            for node in scene.nodes
            if node.content
        ]
        path.write_text(json.dumps(rows))

    def read(path, _request):
        if not path.read_text().startswith("["):
            raise errors.FormatError("it is no toy")
        return model.Scene(
            [
                model.Node(
                    name, None, np.array(matrix), model.SceneMesh(mesh.mesh_from_polygons(name, *arrays), [])
                )
                for name, matrix, *arrays in json.loads(path.read_text())
            ]
        )

    return installed("formats.common.file_format").OwnFormat(
        "Toy", (".toy",), "import_scene.toy", "export_scene.toy", "Toy", read, write, keeps=lambda _: set()
    )


@pytest.fixture
def toy(tmp_path):
    formats, driver = installed("formats.registry").FORMATS, Driver(tmp_path)
    with addon_disabled():
        formats.append(toy_format())
    driver.importer = "toy"
    yield driver
    with addon_disabled():
        formats.pop()


def test_it_gets_operators_a_file_handler_and_warnings(toy):
    cube = add_cube(smooth=True)
    cube.location, cube.hide_render, cube["part"] = (1, 2, 3), True, 7
    add_uv_map(cube.data, "UVMap")
    link("Eye", bpy.data.cameras.new("Eye"))
    toy.run(bpy.ops.export_scene.toy, filepath=str(toy.folder / "scene"))
    assert sorted(toy.losses) == ["cameras", "custom-properties", "hiding", "mesh-data"]
    toy.load(toy.folder / "scene.toy")
    (cube,) = bpy.data.objects
    assert (tuple(cube.location), [tuple(face.vertices) for face in cube.data.polygons]) == (
        (1, 2, 3),
        CUBE_FACES,
    )
    assert bpy.types.IO_FH_toy.bl_file_extensions == ".toy"


def test_it_gets_the_api_and_the_command(toy, capsys):
    files, path = installed("files"), toy.folder / "cube.toy"
    files.write(path, installed("blender").mesh_to_model(add_cube(smooth=True).data))
    assert files.read(path)[0].face_sizes.tolist() == [4] * 6
    (toy.folder / "broken.toy").write_text("?")
    assert installed("cli").main(["validate", str(toy.folder)]) == 1
    assert capsys.readouterr().out.splitlines()[1:] == ["  it is no toy", f"{path}: valid"]
    job = {
        "source": str(path),
        "target": str(toy.folder / "again.toy"),
        "allow_outside_files": False,
        "restore_scene": False,
        "rebuild_polygons": False,
        "options": {},
    }
    assert installed("blender.batch").convert(job)["meshes"] == 1
    assert (toy.folder / "again.toy").read_text() == path.read_text().replace("-0.0", "0.0")
