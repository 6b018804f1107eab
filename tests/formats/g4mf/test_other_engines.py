"""Files as Godot 4D and Unreal 4D write them and want them."""

from urllib.parse import quote

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from support.documents import Document
from support.scenes import add_cube

from polykeep.files import find_faults
from polykeep.scene.losses import Losses


def test_a_transform_is_a_basis(g4mf):
    cube = add_cube()
    cube.rotation_euler, cube.scale = (1, 2, 3), (2, 3, 4)
    add_cube("Scaled").scale = (2, 2, 2)
    file, y_up = g4mf.export(), Matrix.Rotation(-np.pi / 2, 3, "X")
    assert not {"rotor", "scale"} & {key for node in file.json["nodes"] for key in node}
    expected = y_up @ cube.matrix_world.to_3x3() @ y_up.transposed()
    np.testing.assert_allclose(np.reshape(file.node("Cube")["basis"], (3, 3)).T, expected, atol=1e-5)


def test_side_files_need_no_escaping_and_stay_apart(g4mf):
    add_cube()
    names = ["é 1.g4tf", "è 1.g4tf", "50%#.g4tf", "plain.g4tf"]
    uris = [g4mf.export(name, export_format="G4TF_SEPARATE").json["buffers"][0]["uri"] for name in names]
    assert all(quote(uri) == uri for uri in uris) and uris[-1] == "plain.g4tf.bin"
    assert sorted(uris) == sorted(path.name for path in g4mf.folder.glob("*.bin"))


@pytest.mark.parametrize(("uri", "name"), [("50%20 é.bin", "50%20 é.bin"), ("data\\a.bin", "data/a.bin")])
def test_a_side_file_whose_name_was_not_escaped(g4mf, uri, name):
    document = Document()
    document.mesh(document.polygon_surface())
    document.json["buffers"] = [{"byteLength": len(document.data), "uri": uri}]
    (g4mf.folder / "data").mkdir()
    (g4mf.folder / name).write_bytes(document.data)
    g4mf.load(document.write(g4mf.folder))
    assert len(bpy.data.meshes[0].polygons) == 2


RED, WHITE = (1, 0, 0, 1), (1, 1, 1, 1)


@pytest.mark.parametrize(
    ("decomposed", "indices", "expected"),
    [
        (2, [0], [RED] * 4 + [WHITE] * 3),
        (0, [4, 0, 0, 0, 0], [RED] * 4 + [WHITE] * 3),
        (0, [0, 3, 0, 0, 0], [WHITE] * 4 + [RED] * 3),
        (0, [], None),
        (0, -1, None),
    ],
)
def test_short_and_empty_bindings(g4mf, decomposed, indices, expected):
    document = Document()
    accessor = indices if indices == -1 else document.add(indices)
    entry = {"accessor": accessor, "geometryDimension": 2, "decomposeDimension": decomposed}
    binding = {"values": document.floats([RED]), "geometry": [entry]}
    document.json["materials"] = [{"baseColor": {"elementMap": binding}}]
    document.mesh(document.polygon_surface(material=0, normals={"values": -1, "geometry": []}))
    g4mf.load(path := document.write(g4mf.folder))
    colors = bpy.data.meshes[0].color_attributes.get("Color")
    assert (colors and [tuple(element.color) for element in colors.data]) == expected
    assert list(g4mf.losses) == ["g4mf-short-bindings"] * bool(expected)
    assert find_faults(path, False, Losses()) == []


def test_one_number_is_a_grey(g4mf):
    document = Document()
    binding = {
        "values": document.floats([0.25]),
        "geometry": [{"accessor": document.add([0] * 5), "geometryDimension": 0}],
    }
    document.json["materials"] = [{"baseColor": {"factor": [0.5]}}, {"baseColor": {"elementMap": binding}}]
    for material in (0, 1):
        document.mesh(document.polygon_surface(material=material), name=f"M{material}")
    document.nodes({"mesh": 0}, {"mesh": 1}, {"light": {"color": [0.75]}})
    g4mf.load(document.write(g4mf.folder))
    assert tuple(bpy.data.meshes["M0"].materials[0].diffuse_color) == (0.5, 0.5, 0.5, 1)
    assert tuple(bpy.data.meshes["M1"].color_attributes[0].data[0].color) == (0.25, 0.25, 0.25, 1)
    assert tuple(bpy.data.lights[0].color) == (0.75, 0.75, 0.75)
