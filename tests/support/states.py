"""Finds the states of scenes and objects in the JSON of a glTF or G4MF file."""


def scene_state(document):
    """Returns the state of the first scene."""
    if "dimension" in document["asset"]:
        return document["asset"]["extras"]["polykeep"]["extensions"]["scene"]
    return document["extras"]["polykeep"]["extensions"]["scenes"][0]


def object_state(node):
    """Returns the part of a node's state that has its id, record, modifiers, cage, bones and parent."""
    return node.get("extras", {}).get("polykeep", {}).get("extensions", {})
