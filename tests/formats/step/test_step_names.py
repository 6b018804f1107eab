"""Part names in Unicode and in the code pages of older systems."""

import bpy
import pytest
from support.step import StepFile

from polykeep.formats.step.source_file import read_source

NAMES = {
    "cp1252": [
        "Gehäuse",
        "Größe",
        "Maß Ø10",
        "Écrou à tête",
        "ÖLWANNE",
        "GehäuseÜberwurf",
        "45°",
        "Tornillo nº 2",
        "Peça",
    ],
    "cp1251": ["Деталь", "Вал", "Корпус редуктора", "ГАЙКА 10", "Ось", "Болт 6", "Изделие 1"],
    "gbk": ["零件1", "轴", "装配体", "外壳", "螺钉M3", "底座", "A盖", "电机支架", "齿轮", "垫圈"],
    "cp950": ["零件1", "組合件", "外殼", "馬達支架", "蓋板"],
    "cp932": ["部品1", "ボルト", "表カバー", "ソケット", "軸受", "アセンブリ"],
    "cp949": ["부품1", "볼트", "조립품", "하우징 커버", "브라켓", "베어링"],
}


def as_hexadecimal(data):
    return b"".join(bytes([byte]) if byte < 128 else b"\\X\\%02X" % byte for byte in data)


def as_shifted(data):
    return b"".join(bytes([byte]) if byte < 128 else b"\\S\\%c" % (byte - 128) for byte in data)


def recoded(folder, *strings):
    """Returns the strings of a file that holds these, after a comment with a lone quote."""
    (folder / "a.stp").write_bytes(b"ISO-10303-21;/* it's */" + b",".join(b"'%s'" % text for text in strings))
    return read_source(folder / "a.stp", None).decode().split("*/")[1][1:-1].split("','")


def assembly(path, names, encoding):
    file = StepFile()
    parts = [file.prism(name, [(0, 0), (5, 0), (0, 5)], 5) for name in names]
    file.assembly("All", *((str(index), part, file.frame()) for index, part in enumerate(parts)))
    path.write_bytes(file.write(path).read_text("utf-8").encode(encoding))
    return path


@pytest.mark.parametrize("code_page", NAMES)
def test_each_name_alone_is_enough_to_find_the_code_page(tmp_path, code_page):
    names = NAMES[code_page]
    assert [recoded(tmp_path, name.encode(code_page))[0] for name in names] == names
    assert recoded(tmp_path, *(name.encode() for name in names)) == names


@pytest.mark.parametrize("code_page", ["cp1252", "cp1251", "gbk"])
@pytest.mark.parametrize("escape", [as_hexadecimal, as_shifted])
def test_escaped_bytes(tmp_path, code_page, escape):
    names = [name for name in NAMES[code_page] if b"\xa7" not in name.encode(code_page)]
    assert recoded(tmp_path, *(escape(name.encode(code_page)) for name in names)) == names


def test_other_names_decide_for_one_that_reads_well_in_two_code_pages(tmp_path):
    assert recoded(tmp_path, "螺絲".encode("cp950"), "外殼".encode("cp950")) == ["螺絲", "外殼"]


def test_mixed_encodings_and_a_line_end_inside_a_character(tmp_path):
    broken = "零件".encode("gbk")[:3] + b"\r\n" + "零件".encode("gbk")[3:]
    strings = [broken, "装配体".encode(), "Tür".encode(), "图".encode("gbk"), b"\\X2\\00FC\\X0\\"]
    assert recoded(tmp_path, *strings) == ["零件", "装配体", "Tür", "图", "\\X2\\00FC\\X0\\"]


@pytest.mark.parametrize(
    ("encoding", "code_page"),
    [
        ("gbk", "gbk"),
        ("cp932", "cp932"),
        ("utf-8-sig", "cp1251"),
        ("utf-16", "cp949"),
        ("utf-16-be", "cp1252"),
        ("utf-32", "gbk"),
    ],
)
def test_objects_and_meshes_have_their_names(open_step, tmp_path, encoding, code_page):
    assert open_step(assembly(tmp_path / "a.stp", NAMES[code_page], encoding)) == {}
    assert set(bpy.data.meshes.keys()) == set(bpy.data.objects.keys()) - {"All"} == set(NAMES[code_page])


def test_the_user_can_choose_the_code_page(open_step, tmp_path):
    names = ["Hřídel", "Łożysko"]
    open_step(assembly(tmp_path / "a.stp", names, "cp1250"), code_page="CP1250")
    assert set(bpy.data.meshes.keys()) == set(names)
