"""Builds and validates the extension zip with Blender's own builder. Needs the bpy wheel."""

import argparse
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

import bpy

PROJECT = Path(__file__).resolve().parent.parent
MANIFEST = PROJECT / "blender_manifest.toml"


def build_extension(output_folder: Path) -> Path:
    """The zip holds the manifest and the contents of addon/."""
    import bl_pkg
    from _bpy_internal.extensions.tags import addons as addon_tags

    builder = Path(bl_pkg.__file__).parent / "cli" / "blender_ext.py"
    manifest = tomllib.loads(MANIFEST.read_text(encoding="utf-8"))
    archive = output_folder.resolve() / f"{manifest['id']}-{manifest['version']}.zip"
    archive.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:
        source, valid_tags = Path(scratch) / "source", Path(scratch) / "tags.json"
        shutil.copytree(PROJECT / "addon", source, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(MANIFEST, source)
        valid_tags.write_text(json.dumps({"add-on": sorted(addon_tags), "theme": []}), encoding="utf-8")
        for arguments in (
            ["build", f"--source-dir={source}", f"--output-filepath={archive}"],
            ["validate", str(archive)],
        ):
            command = [sys.executable, str(builder), *arguments, f"--valid-tags={valid_tags}"]
            result = subprocess.run(command, capture_output=True, text=True, check=False)
            if result.returncode:
                raise SystemExit(
                    f"Blender {bpy.app.version_string} refused the extension:\n{result.stdout}{result.stderr}"
                )
    return archive


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--output", type=Path, default=PROJECT / "dist", help="folder for the zip (default: dist)"
    )
    print(build_extension(parser.parse_args().output))


if __name__ == "__main__":
    main()
