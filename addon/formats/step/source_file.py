"""Reads a STEP or IGES file, and puts its text into the one encoding that the converter understands."""

import codecs
import re
from pathlib import Path

from ...storage.json_tree import FormatError
from .code_pages import guess_code_page, plausibility

IGES_SUFFIXES = (".iges", ".igs")

_STEP_SIGNATURE = b"ISO-10303-21"
_SIGNATURE_SEARCH_BYTES = 2**16
# The mark of UTF-32 starts like that of UTF-16, so it comes first.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_COMMENT_OR_STRING = re.compile(rb"/\*.*?\*/|'[^']*(?:''[^']*)*'", re.DOTALL)
# A STEP string gives a byte above 127 in hexadecimal, or as the character that is 128 lower.
_ESCAPED_BYTE = re.compile(rb"\\X\\([89A-F][0-9A-F])|\\S\\([ -&(-~])")
# This directive names the string's code page, which the converter then follows.
_CODE_PAGE_DIRECTIVE = re.compile(rb"\\P[A-I]\\")
_MAX_SAMPLED_STRINGS = 500
# The standard says that escaped bytes are Latin-1. Another code page must be this plausible to overrule it.
_MIN_PLAUSIBILITY = 0.75


def is_iges(path: Path) -> bool:
    return path.suffix.lower() in IGES_SUFFIXES


def read_source(path: Path, code_page: str | None) -> bytes:
    """Returns the file's text with no byte-order mark, and for STEP with its strings in UTF-8.

    Strings that are not Unicode are read in `code_page`, which is guessed if it is None. Raises FormatError
    if the file is empty, or is named as STEP but does not start like STEP.
    """
    text = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if encoding := _wide_encoding(text):
        decoded = text.decode(encoding, "replace").removeprefix("\ufeff")
        # IGES counts columns, so each character must stay one byte.
        text = decoded.encode("ascii" if is_iges(path) else "utf-8", "replace")
    if not text:
        raise FormatError("it is empty")
    if is_iges(path):
        return text
    if _STEP_SIGNATURE not in text[:_SIGNATURE_SEARCH_BYTES].upper():
        raise FormatError("it is not a STEP file, which starts with ISO-10303-21")
    if text.isascii() and not _ESCAPED_BYTE.search(text):
        return text
    recoded = _recode(list(dict.fromkeys(_COMMENT_OR_STRING.findall(text))), code_page)
    return _COMMENT_OR_STRING.sub(lambda match: recoded.get(match[0], match[0]), text) if recoded else text


def _wide_encoding(text: bytes) -> str | None:
    """Returns the form of UTF-16 or UTF-32 in which the text starts with a byte-order mark or with ASCII."""
    for encoding in _WIDE_ENCODINGS:
        if re.match(r"[\ufeff\t-~][\t-~]", text[:8].decode(encoding, "replace")):
            return encoding
    return None


def _recode(tokens: list[bytes], code_page: str | None) -> dict[bytes, bytes]:
    """Returns the UTF-8 of each string among the tokens that has bytes above 127, plain or escaped."""
    strings = [token for token in tokens if token.startswith(b"'") and not _CODE_PAGE_DIRECTIVE.search(token)]
    contents = {string: _unescape(string) for string in strings}
    contents = {string: content for string, content in contents.items() if not content.isascii()}
    legacy = [content for content in contents.values() if not _is_utf8(content)][:_MAX_SAMPLED_STRINGS]
    if legacy and not code_page:
        code_page = guess_code_page(legacy)
        if b"".join(contents).isascii() and plausibility(legacy, code_page) < _MIN_PLAUSIBILITY:
            code_page = "cp1252"
    for string, content in contents.items():
        # A short name in a code page can be valid UTF-8 by chance.
        if code_page and (not _is_utf8(content) or _is_more_like(content, code_page)):
            contents[string] = content.decode(code_page, "replace").encode()
    return contents


def _unescape(string: bytes) -> bytes:
    """Returns the bytes that a string stands for. A line may end anywhere, even inside a character."""

    def to_byte(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 16) if match[1] else match[2][0] + 128])

    return _ESCAPED_BYTE.sub(to_byte, string.translate(None, b"\r\n"))


def _is_utf8(content: bytes) -> bool:
    return content.decode("utf-8", "replace").encode() == content


def _is_more_like(content: bytes, code_page: str) -> bool:
    """Returns whether valid UTF-8 reads well in a code page, and is not just Western text with accents."""
    is_western = max(content.decode()) <= "\xff"
    return not is_western and plausibility([content], code_page) == 1
