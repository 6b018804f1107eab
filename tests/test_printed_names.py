"""A name from a file reaches the terminal as text."""

import json
import re

import bpy
import pytest
from support.command import run
from support.scenes import add_cube

import polykeep
from polykeep.text import printable

NAME = "a\x1b[2J\nWarning: b\x9b\u202e"
SHOWN = r"a\x1b[2J\nWarning: b\x9b\u202e"


def test_other_scripts_and_emoji_stay():
    name = "椅子 größe \u06cc\u200c\u062e 👩\u200d🎨"
    assert printable(name) == name


@pytest.mark.parametrize(
    "command", [["inspect"], ["verify", "--format", "hsf"], ["convert", "--to", "hsf", "--verbose"]]
)
def test_commands(g4mf, command):
    add_cube(NAME).data.attributes.new(NAME, "FLOAT", "POINT")
    outcome = run(*command, g4mf.export().path)
    text = outcome.out + outcome.err
    assert SHOWN in text
    assert not set(text) & set("\x1b\x9b\u202e")
    assert not any(line.startswith("Warning: b") for line in text.splitlines())


def test_json_keeps_the_true_name(g4mf):
    add_cube(NAME)
    assert run("inspect", g4mf.export().path, "--json").files[0]["meshes"][0]["name"] == NAME


def test_warnings_and_errors(g4mf):
    add_cube(NAME).constraints.new("LIMIT_SCALE")
    file = g4mf.export("a.g4tf")
    assert g4mf.status_lines == [f"Constraints were not exported: {SHOWN} (Limit Scale)"]
    file.json["asset"]["extensionsRequired"] = [NAME]
    file.path.write_text(json.dumps(file.json))
    for read in (polykeep.read, lambda path: bpy.ops.import_scene.g4mf(filepath=str(path))):
        with pytest.raises((polykeep.FormatError, RuntimeError), match=re.escape(SHOWN)):
            read(file.path)
