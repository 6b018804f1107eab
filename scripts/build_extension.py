"""Builds and validates the extension zip with Blender's own builder. Needs the bpy wheel."""

import argparse
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import bpy
from gpl_text import find_gpl, is_gpl

from polykeep.version import VERSION

PROJECT = Path(__file__).resolve().parent.parent
MANIFEST = PROJECT / "blender_manifest.toml"
# Blender's name for each platform that gets a zip with cascadio, and pip's.
PLATFORMS = {
    "windows-x64": "win_amd64",
    "macos-arm64": "macosx_11_0_arm64",
    "macos-x64": "macosx_11_0_x86_64",
    "linux-x64": "manylinux_2_28_x86_64",
}
# The Python versions of the supported Blender releases. Each gets a zip of its own, because Blender
# overlooks a wheel for the stable ABI if the zip also has one for a single Python.
_PYTHONS = ("3.11", "3.13")
# These files serve only the package that pip installs.
_LEFT_OUT = ("__pycache__", "__main__.py", "py.typed")


class BundledWheel(NamedTuple):
    """A wheel of cascadio, with the platform and the Python version of the zip that holds it."""

    path: Path
    platform: str
    python: str


def download_wheel(platform: str, python: str, folder: Path) -> Path:
    """Downloads cascadio for one platform and Python version into an empty folder, and returns the wheel."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    command += [f"--platform={PLATFORMS[platform]}", f"--python-version={python}", f"--dest={folder}"]
    if subprocess.run([*command, *project["optional-dependencies"]["step"]], check=False).returncode:
        raise SystemExit(f"pip could not download cascadio for {platform} and Python {python}")
    (wheel,) = folder.glob("*.whl")
    return wheel


def _add_wheel(source: Path, bundled: BundledWheel) -> None:
    """Copies a wheel and its credits into the source folder, and lists the wheel in the manifest there."""
    (source / "wheels").mkdir()
    shutil.copy(bundled.path, source / "wheels")
    shutil.copy(PROJECT / "CREDITS.md", source)
    keys = {"platforms": [bundled.platform], "wheels": [f"./wheels/{bundled.path.name}"]}
    # The new keys go first, since keys after a table's header belong to that table.
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (source / MANIFEST.name).write_text(lines + MANIFEST.read_text(encoding="utf-8"), encoding="utf-8")


def build_extension(output_folder: Path, gpl: Path | None, wheel: BundledWheel | None = None) -> Path:
    """Builds a zip of the manifest, the licence, addon/ and any wheel, and returns its path.

    `gpl` is the file with the text of the GPL. It may be None only for a zip that is not distributed.
    """
    name = f"polykeep-{VERSION}"
    if wheel:
        name += f"-{wheel.platform}-python{wheel.python}"
    archive = output_folder.resolve() / f"{name}.zip"
    archive.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        shutil.copytree(PROJECT / "addon", source, ignore=shutil.ignore_patterns(*_LEFT_OUT))
        shutil.copyfile(PROJECT / "LICENSE", source / "LICENSE")
        if gpl:
            shutil.copyfile(gpl, source / "COPYING")
        shutil.copy(MANIFEST, source)
        if wheel:
            _add_wheel(source, wheel)
        _build_and_validate(source, archive, Path(scratch))
    return archive


def _build_and_validate(source: Path, archive: Path, scratch: Path) -> None:
    """Runs Blender's extension builder on the source folder, and then its validator on the zip."""
    import bl_pkg
    from _bpy_internal.extensions.tags import addons as addon_tags

    builder = Path(bl_pkg.__file__).parent / "cli" / "blender_ext.py"
    valid_tags = scratch / "tags.json"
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--output", type=Path, default=PROJECT / "dist", help="folder for the zip (default: dist)"
    )
    parser.add_argument(
        "--step",
        nargs="*",
        choices=list(PLATFORMS),
        metavar="PLATFORM",
        help=f"also build zips that open STEP and IGES, for these or all of: {', '.join(PLATFORMS)}",
    )
    parser.add_argument(
        "--gpl", type=Path, help="the text of the GPL 3 (default: Blender's or the system's copy)"
    )
    options = parser.parse_args()
    gpl = options.gpl or find_gpl()
    if not (gpl and is_gpl(gpl)):
        parser.error(
            "the zip needs the text of the GPL 3; pass --gpl with the copy in Blender's license folder"
        )
    print(build_extension(options.output, gpl))
    if options.step is None:
        return
    for platform in options.step or PLATFORMS:
        for python in _PYTHONS:
            with TemporaryDirectory() as folder:
                wheel = BundledWheel(download_wheel(platform, python, Path(folder)), platform, python)
                print(build_extension(options.output, gpl, wheel))


if __name__ == "__main__":
    main()
