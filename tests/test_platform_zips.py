"""The zips that carry cascadio."""

import tomllib
from zipfile import ZipFile

from build_extension import build_extension


def contents(path):
    with ZipFile(path) as archive:
        wheels = [f"./{name}" for name in archive.namelist() if name.endswith(".whl")]
        return tomllib.loads(archive.read("blender_manifest.toml").decode()), wheels


def test_only_a_platforms_zip_has_wheels(extension_zip, tmp_path):
    plain, wheels = contents(extension_zip)
    assert wheels == [] and not {"wheels", "platforms"} & set(plain)
    wheel = tmp_path / "cascadio-0.1.1-cp311-cp311-win_amd64.whl"
    ZipFile(wheel, "w").close()
    path = build_extension(tmp_path, None, "windows-x64", [wheel])
    manifest, wheels = contents(path)
    assert (path.name, wheels) == (f"{extension_zip.stem}-windows-x64.zip", [f"./wheels/{wheel.name}"])
    assert manifest == plain | {"platforms": ["windows-x64"], "wheels": wheels}
