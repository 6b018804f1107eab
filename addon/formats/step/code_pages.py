"""Guesses the code page of names that a CAD program wrote as its system had them.

The right code page is the one in which the names are made of the characters that people use most.
"""

import re
from collections.abc import Callable
from functools import partial

# These are the code pages that a user can choose, by Python's names.
CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "gbk": "Simplified Chinese (GBK)",
    "cp950": "Traditional Chinese (Big5)",
    "cp932": "Japanese (Shift JIS)",
    "cp949": "Korean",
}

_WORD = re.compile(r"[^\W\d_]+")
_LONE_SIGN = re.compile(r"(?<![^\0-\x7f])[°±§©®™«»№\xd7\u2013-\u201e](?![^\0-\x7f])")
_CYRILLIC_WORD = re.compile(r"[\u0430-\u0457\u0491]+")
_CYRILLIC_VOWEL = re.compile(r"[аеёиоуыэюяіїє]")
_KOREAN_SYLLABLE = re.compile(r"[가-힣]")
# All Korean syllables are also common Chinese characters, so only those that names often have can count.
_COMMON_KOREAN = (
    "가각간강개거걸격결경계고공관구그금기나내너넌널노뉴니다단대더덮도동드등디라락래랙램러런레렉렌로록롤"
    "루류름리릴립링마막머먼메면모몸무문물미밀바박반받발방배밸버베벨변보본볼봉부분브블비사상새샤서선설세"
    "센셔소손솔쇠수쉬스슬시식신실심아안암압앙액앤어얼업에엔여연열오와완외용우원위유음의이인일임입자작잡"
    "장재전접정제조좌주중즈지직차창체축출측치침카캡커컨컬케켓코콘쿠크클키킹타탄탈탑태터테토톱통트틀티파"
    "판패팩팬퍼펌페평포폴표품풀프플피핀필하한합핸허헤형호홀화환회후휠힌"
)
# These are the first and last codes of the everyday characters of each double-byte code page.
_COMMON_CODES = {
    "gbk": ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7F9)),
    "cp932": ((0x8140, 0x83D6), (0x889F, 0x9872)),
    "cp950": ((0xA140, 0xC67E),),
}


def guess_code_page(names: list[bytes]) -> str:
    """Returns the code page that reads the names best. Of equally good ones, it is the first."""
    return max(_COUNTERS, key=lambda code_page: plausibility(names, code_page))


def plausibility(names: list[bytes], code_page: str) -> float:
    """Returns the share of the characters beyond ASCII that look right in this code page."""
    text = b" ".join(names).decode(code_page, "replace")
    count = _COUNTERS.get(code_page, _count_latin)
    return count(text) / max(_count_beyond_ascii(text), 1)


def _count_beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def _count_in_words(text: str, is_word: Callable[[str], bool]) -> int:
    """Counts the characters beyond ASCII that are common signs, or are in words of a regular case."""
    # A capital in ASCII may start a new word at any place.
    words = _WORD.findall(re.sub(r"(?<=[^\WA-Z])(?=[A-Z][a-z])", " ", text))
    regular = [word for word in words if word.replace("ß", "").isupper() or word[1:] == word[1:].lower()]
    return len(_LONE_SIGN.findall(text)) + _count_beyond_ascii("".join(filter(is_word, regular)))


def _count_latin(text: str) -> int:
    def is_word(word: str) -> bool:
        """Accented letters come one or two at a time, among plain ones."""
        has_plain_letters = _count_beyond_ascii(word) < len(word)
        return len(word) == 1 or (has_plain_letters and not re.search(r"[^\0-\x7f]{3}|[ƒˆ]", word))

    return _count_in_words(text, is_word)


def _count_cyrillic(text: str) -> int:
    def is_word(word: str) -> bool:
        word = word.lower()
        return bool(_CYRILLIC_WORD.fullmatch(word) and (len(word) < 3 or _CYRILLIC_VOWEL.search(word)))

    return _count_in_words(text, is_word)


def _count_korean(text: str) -> int:
    """Counts the common syllables, and one other for each two of those, since the list is short."""
    common = sum(character in _COMMON_KOREAN for character in text)
    return min(common + common // 2, len(_KOREAN_SYLLABLE.findall(text)))


def _count_common(code_page: str, text: str) -> int:
    """Counts the everyday characters of a double-byte code page."""
    codes = [int.from_bytes(character.encode(code_page, "ignore")) for character in text]
    # GBK adds rare characters among the common ones. Their second byte is low.
    if code_page == "gbk":
        codes = [code for code in codes if code & 0xFF > 0xA0]
    return sum(first <= code <= last for code in codes for first, last in _COMMON_CODES[code_page])


_COUNTERS: dict[str, Callable[[str], int]] = {
    "cp1252": _count_latin,
    "cp949": _count_korean,
    "gbk": partial(_count_common, "gbk"),
    "cp1251": _count_cyrillic,
    "cp932": partial(_count_common, "cp932"),
    "cp950": partial(_count_common, "cp950"),
}
