"""G4MF's schemas, and the rules of its text that a schema cannot express."""

import json
from functools import cache
from itertools import pairwise

import numpy as np
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from .corpus import CORPUS


@cache
def schema_validator(revision):
    """None without the corpus. Some references have the wrong folder, so all go by their file name."""
    paths = (CORPUS / "schemas" / f"g4mf_{revision}").rglob("*.json")
    schemas = {path.name: json.loads(path.read_bytes()) for path in paths}
    if not schemas:
        return None
    if "g4mf.node.light.schema.json" in schemas:  # The text and both engines put a light in its node.
        schemas["g4mf.node.schema.json"]["properties"]["light"] = {"$ref": "g4mf.node.light.schema.json"}
    registry = Registry(retrieve=lambda uri: Resource.from_contents(schemas[uri.rpartition("/")[2]]))
    return Draft202012Validator(schemas["g4mf.schema.json"], registry=registry)


def check_schema(document, revision):
    if validator := schema_validator(revision):
        validator.validate(document)


def check_rules(file):
    document = file.json
    assert not any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in set(file.text) - set("\t\n"))
    names = list(_names(document))
    assert len(set(names)) == len(names)
    assert not set("".join(names)) & set('"#*.:|?@<>{}[]/\\%\t\n')
    for index, accessor in enumerate(document.get("accessors", ())):
        assert (
            document["bufferViews"][accessor["bufferView"]]["byteOffset"] % file.accessor(index).itemsize == 0
        )
    _check_nodes(document)
    for index, mesh in enumerate(document.get("meshes", ())):
        positions = file.positions(index)
        for surface in mesh["surfaces"]:
            _check_surface(file, surface, positions)
        if skin := mesh.get("skin"):
            vertices, weights = (
                file.accessor(skin["vertices"]).tolist(),
                (-file.accessor(skin["weights"])).tolist(),
            )
            entries = list(zip(vertices, weights, file.accessor(skin["groups"]), strict=True))
            assert all(one[:2] <= other[:2] for one, other in pairwise(entries))
            assert len(set(skin["groupNames"])) == len(skin["groupNames"])
        if blend := mesh.get("blend"):
            assert len(blend["amounts"]) == len(blend["shapes"])


def _names(value):
    if isinstance(value, dict):
        yield from [value["name"]] if "name" in value else []
        value = [member for key, member in value.items() if key != "extras"]
    for member in value if isinstance(value, list) else ():
        yield from _names(member)


def _check_nodes(document):
    nodes = document["nodes"]
    assert not nodes[0].keys() & {"position", "basis", "rotor", "scale"}
    assert sorted(child for node in nodes for child in node.get("children", ())) == list(range(1, len(nodes)))
    bones = {index for index, node in enumerate(nodes) if node.keys() & {"bone", "boneLength"}}
    for index, node in enumerate(nodes):
        children = node.get("children", [])
        assert index in bones or "skeleton" in node or not bones & set(children)
        if "skeleton" in node:
            joints = node["skeleton"]["joints"]
            assert joints == sorted(set(joints) & bones)
            assert not bones & set(children) or children[0] in bones
            shown = [nodes[child].get("meshInstance", nodes[child]).get("mesh") for child in children]
            skins = [document["meshes"][mesh].get("skin") for mesh in shown if mesh is not None]
            assert len({tuple(skin["groupNames"]) for skin in skins if skin}) <= 1
        if "materials" in (instance := node.get("meshInstance", {})):
            assert len(instance["materials"]) in (1, len(document["meshes"][instance["mesh"]]["surfaces"]))


def _check_surface(file, surface, positions):
    assert all(one < other for one, other in pairwise(file.seams(surface)))
    faces = file.faces(surface)
    for face in (face for face in faces if len(face) > 3):
        spokes = positions[face] - positions[face[0]]
        sides = np.roll(spokes, -1, axis=0) - spokes
        normal = np.cross(spokes, np.roll(spokes, -1, axis=0)).sum(axis=0)
        # The first two edges must turn the way that the whole face does, if it has any area. With vertices
        # in one place, a face may have no such corner.
        is_convex = np.cross(sides, np.roll(sides, -1, axis=0)) @ normal > 0
        assert is_convex[0] or not is_convex.any() or np.linalg.norm(normal) < 1e-3 * (sides**2).sum()
    if "normals" in surface:
        normals = file.simplex_values(surface["normals"])
        assert len(normals) == file.simplexes(surface).size
        np.testing.assert_allclose(np.linalg.norm(normals, axis=1), 1, atol=1e-5)
        if faces:
            expected = sum(len(set(face)) if "topology" in surface else len(face) for face in faces)
            assert len(file.corner_values(surface, "normals")) == expected
