"""All that a scene holds and a format drops is named, in a line that fits the status bar."""

import re
from importlib import import_module
from pathlib import Path

import bpy
import pytest
from support.command import run
from support.scenes import add_armature, add_cube, node_material

import polykeep
from polykeep.scene.losses import LossKind

DOCS = Path(__file__).resolve().parents[3] / "docs"


def shader(cube):
    material, node = node_material("Paint")
    cube.data.materials.append(material)
    return node


def add_noise(cube, socket="Roughness"):
    node = shader(cube)
    node.id_data.links.new(node.id_data.nodes.new("ShaderNodeTexNoise").outputs[0], node.inputs[socket])


def add_sky(_):
    bpy.context.scene.world = bpy.data.worlds.new("Sky")
    world = bpy.context.scene.world
    world.color = (1, 0, 0)
    for node in world.node_tree.nodes if world.node_tree else ():
        if node.type == "BACKGROUND":
            node.inputs[0].default_value = (1, 0, 0, 1)


CHANGES = {
    "constraint": (
        lambda cube: cube.constraints.new("LIMIT_LOCATION"),
        "constraints",
        ("Cube", "Limit Location"),
    ),
    "bone constraint": (
        lambda _: add_armature().pose.bones[0].constraints.new("IK"),
        "constraints",
        ("Rig: Bone0", "IK"),
    ),
    "driver": (lambda cube: cube.driver_add("location", 0), "drivers", ("Cube", "location")),
    "keyed setting": (
        lambda cube: cube.keyframe_insert("hide_render"),
        "animated-settings",
        ("Cube", "hide_render"),
    ),
    "delta": (
        lambda cube: setattr(cube, "delta_scale", (2, 2, 2)),
        "other-settings",
        ("Cube", "delta_scale"),
    ),
    "link": (
        lambda cube: setattr(cube.data, "texture_mesh", cube.data.copy()),
        "other-settings",
        ("Cube", "texture_mesh"),
    ),
    "asset": (lambda cube: cube.asset_mark(), "other-settings", ("Cube", "asset_data")),
    "pointer": (lambda cube: cube.__setitem__("to", cube), "other-settings", ("Cube", "custom property to")),
    "bendy bone": (
        lambda _: setattr(add_armature().data.bones[0], "bbone_segments", 4),
        "bone-settings",
        ("Rig: Bone0", "bbone_segments"),
    ),
    "inherit": (
        lambda _: setattr(add_armature().data.bones[1], "inherit_scale", "NONE"),
        "bone-settings",
        ("Rig: Bone1", "inherit_scale"),
    ),
    "subsurface": (
        lambda cube: add_noise(cube, "Subsurface Weight"),
        "shader-nodes",
        ("Paint", "Subsurface Weight"),
    ),
    "procedural": (add_noise, "shader-nodes", ("Paint", "the nodes of Roughness")),
    "world": (add_sky, "scene-settings", ("Scene", "world")),
    "resolution": (
        lambda _: setattr(bpy.context.scene.render, "resolution_x", 64),
        "scene-settings",
        ("Scene", "render.resolution_x"),
    ),
    "marker": (
        lambda _: bpy.context.scene.timeline_markers.new("M"),
        "scene-settings",
        ("Scene", "timeline_markers"),
    ),
}


@pytest.mark.parametrize(("change", "code", "subject"), CHANGES.values(), ids=CHANGES)
def test_what_no_format_holds_is_named(either, change, code, subject):
    change(add_cube())
    either.export(**either.everything)
    assert either.losses[code] == [subject]


def test_settings_of_another_add_on_are_named(either):
    bpy.types.Object.lod_level = bpy.props.IntProperty()
    try:
        add_cube("Plain").lod_level, add_cube().lod_level = 0, 2
        either.export(**either.everything)
    finally:
        del bpy.types.Object.lod_level
    assert either.losses == {"other-settings": [("Cube", "lod_level")]}


def test_other_scenes_are_named(g4mf):
    bpy.data.scenes.new("Second").collection.objects.link(add_cube())
    g4mf.export()
    assert g4mf.warnings == ["Scenes other than the active one were not exported: Second"]


def test_the_startup_scene_loses_nothing(either):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    either.export(**either.everything)
    assert either.warnings == []


def test_a_warning_fits_the_status_bar(either, capfd, tmp_path):
    for number in range(25):
        add_cube(f"Part {number:02}").constraints.new("LIMIT_SCALE").name = "Limit"
    path = either.export().path
    line = "Constraints were not exported (25): Part 00 (Limit), Part 01 (Limit), Part 02 (Limit), ..."
    assert either.status_lines == [line]
    getattr(bpy.ops.export_scene, either.importer)(filepath=str(path))
    (console,) = [
        item for item in capfd.readouterr().out.splitlines() if item.startswith("Polykeep [constraints]")
    ]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "parts.blend"))
    (result,) = run("convert", tmp_path / "parts.blend", path, "--json").files
    assert console.count("(Limit)") == result["warnings"][0].count("(Limit)") == 25
    (loss,) = result["losses"]
    assert (loss["code"], loss["count"], loss["subjects"][24]) == (
        "constraints",
        25,
        {"name": "Part 24", "detail": "Limit"},
    )


def test_every_code_is_unique_and_documented():
    for path in Path(polykeep.__file__).parent.rglob("losses.py"):
        import_module(".".join(("polykeep", *path.relative_to(polykeep.__path__[0]).with_suffix("").parts)))
    groups = LossKind.__subclasses__()
    # A member with the words of another would only be its alias.
    assert all(len(group) == len(group.__members__) for group in groups)
    documented = re.findall(
        r"^\| `([a-z0-9-]+)` \|", (DOCS / "warnings.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert sorted(documented) == sorted(kind.code for group in groups for kind in group)
