"""The manifest, and the zips that carry cascadio."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

from build_extension import MANIFEST, BundledWheel, build_extension

from polykeep.version import VERSION


def contents(path):
    with ZipFile(path) as archive:
        wheels = [f"./{name}" for name in archive.namelist() if name.endswith(".whl")]
        return tomllib.loads(archive.read("blender_manifest.toml").decode()), wheels


def test_only_a_platforms_zip_has_wheels(extension_zip, tmp_path):
    plain, wheels = contents(extension_zip)
    assert wheels == [] and not {"wheels", "platforms"} & set(plain)
    wheel = tmp_path / "cascadio-0.1.1-cp311-cp311-win_amd64.whl"
    ZipFile(wheel, "w").close()
    path = build_extension(tmp_path, None, BundledWheel(wheel, "windows-x64", "3.11"))
    manifest, wheels = contents(path)
    assert (path.name, wheels) == (
        f"{extension_zip.stem}-windows-x64-python3.11.zip",
        [f"./wheels/{wheel.name}"],
    )
    assert manifest == plain | {"platforms": ["windows-x64"], "wheels": wheels}
    with ZipFile(path) as archive:
        assert archive.read(f"wheels/{wheel.name}") == wheel.read_bytes()
        assert b"Open CASCADE" in archive.read("CREDITS.md")


def test_the_checkouts_manifest_is_valid_and_has_the_packages_version(tmp_path):
    import bl_pkg

    assert tomllib.loads(MANIFEST.read_text(encoding="utf-8"))["version"] == VERSION
    validator = Path(bl_pkg.__file__).parent / "cli" / "blender_ext.py"
    shutil.copy(MANIFEST, tmp_path)
    (tmp_path / "__init__.py").touch()
    subprocess.run([sys.executable, validator, "validate", tmp_path], check=True)
