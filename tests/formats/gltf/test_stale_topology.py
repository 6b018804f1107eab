"""Our own files, after another program has changed them without knowing the extension."""

import subprocess
from copy import deepcopy

import bpy
import numpy as np
import pytest
from support.gltf import EXTENSION, WHOLE_LAYOUTS, GltfFile
from support.scenes import add_attribute, add_cube
from support.snapshot import assert_scene_has, snapshot_scene
from support.validator import NODE, NODE_MODULES

from polykeep.files import find_faults
from polykeep.scene.losses import Losses

OPTIMISERS = {
    "gltfpack": ("gltfpack", "-i", "{source}", "-o", "{result}", "-kn", "-ke"),
    "gltfpack, floats": ("gltfpack", "-i", "{source}", "-o", "{result}", "-kn", "-ke", "-noq"),
    **{
        f"glTF-Transform {command}": ("gltf-transform", command, "{source}", "{result}")
        for command in ("copy", "quantize", "reorder")
    },
}


def export_two_cubes(gltf, layout="FULL"):
    for name, size in (("Damaged", 1.3), ("Sound", 2)):
        mesh = add_cube(name).data
        mesh.vertices[0].co *= size
        for number, key in enumerate(("heat", "cold")):
            add_attribute(mesh, key, "FLOAT", "POINT", [size, number])
    return gltf.export(layout)


def assert_falls_back(gltf, file, cause, is_reshaped=False):
    file.save()
    gltf.load(file.path)
    assert {mesh.name: len(mesh.polygons) for mesh in bpy.data.meshes} == {"Damaged": 12, "Sound": 6}
    *others, warning = gltf.warnings
    assert len(others) == is_reshaped
    assert ("changed-shapes" in gltf.losses) == is_reshaped
    assert warning.startswith(
        "scene.glb: Meshes were imported as triangles, because their stored topology is unusable: Damaged ("
    )
    assert cause in warning


@pytest.mark.parametrize(
    ("table", "key", "value", "cause"),
    [
        ("vertices", "positions", -1, "vertices/positions must be a whole number from 0"),
        ("vertices", "positions", 0, "vertices/positions is a view that no longer holds what was written"),
        ("vertices", "positions", 999, "vertices/positions must be a whole number from 0 and below"),
        ("vertices", "count", 9, "vertices/positions must be a view of 108 bytes, not 96"),
        ("edges", "vertices", ("vertices", "positions"), "edge 0 names a vertex that does not exist"),
        ("faces", "vertices", ("faces", "edges"), "loops must have one loop for each corner of each face"),
        ("loops", "count", 2**31 - 1, "loops/topology must be a view of"),
        ("loops", "count", 2**31, "loops/count must be a whole number from 0 and below"),
        ("faces", "offsets", None, "faces/offsets is missing"),
        ("extras", "polykeep", {"version": 2}, "version is 2, which needs a newer Polykeep"),
    ],
)
def test_damaged_extension(gltf, table, key, value, cause):
    file = export_two_cubes(gltf)
    extension = file.extension()
    extension[table][key] = extension[value[0]][value[1]] if isinstance(value, tuple) else value
    assert_falls_back(gltf, file, cause)


@pytest.mark.parametrize("is_first_release", [False, True])
def test_member_that_points_at_another_intact_view(gltf, is_first_release):
    file = export_two_cubes(gltf)
    extension = file.extension()
    extension["vertices"]["positions"] = extension["edges"]["vertices"]  # Both have 96 bytes.
    if is_first_release:
        del extension["extras"]["polykeep"]["membersChecksum"]
    assert_falls_back(gltf, file, "has no member that points at view")
    assert ["has no member" in fault.problem for fault in find_faults(file.path, False, Losses())] == [True]


def test_members_that_swap_their_views(gltf):
    file = export_two_cubes(gltf)
    columns = file.extension()["vertices"]["attributes"]
    columns["_HEAT"], columns["_COLD"] = columns["_COLD"], columns["_HEAT"]
    assert_falls_back(gltf, file, "has members that point at each other's views")


@pytest.mark.parametrize("change", ["renumbered", "overwritten", "cut off"])
def test_view_that_still_looks_plausible(gltf, change):
    file = export_two_cubes(gltf)
    views, (heat, cold) = (
        file.json["bufferViews"],
        (file.extension()["vertices"]["attributes"][key] for key in ("_HEAT", "_COLD")),
    )
    if change == "renumbered":
        views[heat], views[cold] = views[cold], views[heat]
    elif change == "overwritten":
        file.overwrite(heat, np.float32([7]))
    else:
        views[heat]["byteOffset"] = len(file.binary)
    assert_falls_back(gltf, file, "_HEAT is a view that no longer holds what was written")


@pytest.mark.parametrize("layout", WHOLE_LAYOUTS)
@pytest.mark.parametrize("change", ["moved", "turned", "flipped"])
def test_changed_triangles(gltf, layout, change):
    file = export_two_cubes(gltf, layout)
    primitive, accessors = file.primitives()[0], file.json["accessors"]
    if change == "flipped":
        primitive["indices"] = len(accessors)
        accessors.append(
            accessors[file.primitives(1)[0]["indices"]] | {"bufferView": len(file.json["bufferViews"])}
        )
        file.json["bufferViews"].append({"buffer": 0, "byteOffset": len(file.binary), "byteLength": 72})
        file.binary += file.indices(1)[:, ::-1].tobytes()
    else:
        positions = file.accessor(primitive["attributes"]["POSITION"])
        changed = (
            positions * np.float32((-1, -1, 1))
            if change == "turned"
            else np.nextafter(positions, np.float32(9))
        )
        file.overwrite(accessors[primitive["attributes"]["POSITION"]]["bufferView"], changed)
    assert_falls_back(
        gltf, file, "its triangles were moved, rounded or changed", is_reshaped=change == "turned"
    )


def optimise(file, optimiser):
    command, *arguments = OPTIMISERS[optimiser]
    result = file.path.with_name("optimised.glb")
    arguments = [argument.format(source=file.path, result=result) for argument in arguments]
    subprocess.run([NODE, NODE_MODULES / ".bin" / command, *arguments], check=True, capture_output=True)
    return GltfFile(result)


def lost_extras(optimiser):
    """gltfpack also drops the extras of nodes."""
    return {"gltf-removed-extras"} if optimiser.startswith("gltfpack") else set()


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_real_optimisers_remove_the_extension(gltf, optimiser):
    gltf.load(optimise(export_two_cubes(gltf), optimiser).path)
    keeps_order = optimiser in ("glTF-Transform copy", "glTF-Transform quantize")
    assert [len(mesh.polygons) for mesh in bpy.data.meshes] == [6 if keeps_order else 12] * 2
    assert set(gltf.losses) == {"gltf-removed-topology"} | lost_extras(optimiser)


@pytest.mark.parametrize("layout", ["FULL", "JSON"])
@pytest.mark.parametrize("optimiser", ["gltfpack", "glTF-Transform quantize", "glTF-Transform reorder"])
def test_optimiser_that_leaves_the_extension_in_place(gltf, layout, optimiser):
    """Reordering triangles does no harm to a layout that has no views."""
    original = export_two_cubes(gltf, layout)
    before, file = snapshot_scene(), optimise(original, optimiser)
    file.json.setdefault("extensionsUsed", []).append(EXTENSION)
    for mesh in range(2):
        file.primitives(mesh)[0]["extensions"] = deepcopy(original.primitives(mesh)[0]["extensions"])
    file.save()
    gltf.load(file.path)
    if (layout, optimiser) == ("JSON", "glTF-Transform reorder"):
        assert (file.indices() != original.indices()).any()
        assert gltf.warnings == []
        assert_scene_has(before)
    else:
        assert [len(mesh.polygons) for mesh in bpy.data.meshes] == [12, 12]
        assert set(gltf.losses) == {"gltf-damaged-topology"} | lost_extras(optimiser)
        assert len(gltf.losses["gltf-damaged-topology"]) == 2
