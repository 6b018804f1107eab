"""The schemas of the CAD extensions, where the corpus has them."""

import json
import re
from functools import cache

from jsonschema import Draft7Validator, Draft202012Validator

from .corpus import CORPUS


@cache
def _kittycad():
    """The published schema refuses every real file, its authors' own too. These four changes mend that."""
    path = CORPUS / "schemas" / "kittycad" / "2024-02_glTF.KITTYCAD_boundary_representation.schema.json"
    if not path.is_file():
        return None
    schema = json.loads(path.read_bytes())
    kinds = schema["definitions"]
    kinds["orientation"] = {"enum": [1, -1]}
    # Its 3D curves point at the definitions of 2D ones.
    for name in ("circle", "line", "nurbs"):
        kinds[f"curve.{name}2D"] = json.loads(
            re.sub(r'(Items": )2', r"\g<1>3", json.dumps(kinds[f"curve.{name}2D"]))
        )
    # Each choice of shape forbids the `type` beside it.
    for choice in (*kinds["curve3D"]["oneOf"], *kinds["surface"]["oneOf"]):
        choice["properties"]["type"] = {"const": choice["required"][0]}
    # It lacks the cone that real files have.
    kinds["surface.type"]["oneOf"].append({"const": "cone"})
    kinds["surface"]["oneOf"].append({"required": ["cone"]})
    return Draft7Validator(schema)


def check_kittycad(extension):
    if validator := _kittycad():
        validator.validate(extension)


def check_tm_faces(extension):
    path = CORPUS.parent / "specs" / "TM_brep_faces.md"
    if path.is_file():
        schema = path.read_text(encoding="utf-8").split("## Schema")[1].split("```json")[1].split("```")[0]
        Draft202012Validator(json.loads(schema)).validate(extension)
