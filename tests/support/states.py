"""Finds the states of scenes and objects in the JSON of a glTF or G4MF file.

A packed state is unpacked in place, so that a test can change it and save the file.
"""

import base64
import json

import zstandard


def _inner(extras):
    inner = extras.get("extensions", {})
    if "packed" in inner:
        frame = base64.b64decode(inner["packed"])[: inner["frameLength"]]
        inner = extras["extensions"] = json.loads(zstandard.decompress(frame))
    return inner


def scene_state(document):
    """Returns the state of the first scene."""
    if "dimension" in document["asset"]:
        return _inner(document["asset"]["extras"]["polykeep"])["scene"]
    return _inner(document["extras"]["polykeep"])["scenes"][0]


def object_state(node):
    """Returns the part of a node's state that has its id, record, modifiers, cage, bones and parent."""
    return _inner(node.get("extras", {}).get("polykeep", {}))
