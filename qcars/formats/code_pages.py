"""Guesses the legacy code page of text that is not UTF-8. Only names and comments depend on it."""

import re

_WESTERN = "cp1252"
_STRAY_SIGN = r"\ufffd|[^\W\d][£¥¯¿¡¦¬]|[£¥¯¦¬³¹¼¾ªº][^\W\d]|[^\W\d]{2}[³¹¼¾ªº]"
# The Windows pages for the Latin script, each with what its languages seldom write. Text that is
# read in the wrong one is full of that, such as "Gdañsk" for Gdańsk or "Ýzmir" for İzmir.
# charset-normalizer cannot tell these pages apart on a few names. Of equals, the first is taken.
_SELDOM_WRITTEN = {
    _WESTERN: (
        r"[ýþðšžÿ]|\bœ|[ìòù]\w|õ(?!e)|ñ(?![aeiouáéíóú])|ã(?![oes]|\b)|\bè[aeiouáí]|æ\b|"
        r"ø\w*[áéí]|[áéí]\w*ø|è[áí]|[áí]è"
    ),
    "cp1254": r"[áéíóúãõñøåæœšàèêìòùÿ]|\bğ",
    "cp1250": r"[ŕĺ]|ń[aeiouáéíóú]|őe|ăo|[öü]\w*[đţý]|[đţý]\w*[öü]|\bý|[gkş]ý[rş]|[ağ]đ[dlr]",
}
# Russian, Greek, Hebrew, Arabic, simplified and traditional Chinese, Japanese and Korean Windows.
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "big5", "cp932", "cp949"]
# A Latin word seldom has three accented letters in a row, while these scripts always have.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\x9f\xe0-\xef][\x40-\x7e]){3}")
# The second byte of a Chinese or Japanese character may look like an ASCII letter.
_WORD_OF_OTHER_SCRIPT = re.compile(rb"(?:[\x80-\xff][\x40-\x7e]?)+")
_WORD = re.compile(rb"[\x40-\x7e\x80-\xff]+")
_SAMPLE_BYTES = 2**20


def guess_code_page(data: bytes | bytearray) -> str:
    # Digits, punctuation and plain words would drown the few words that tell.
    words = [bytes(word) for word in _WORD.findall(data[:_SAMPLE_BYTES]) if not word.isascii()]
    sample = b" ".join(words)
    as_utf8 = sample.decode("utf-8", errors="replace")
    damaged = as_utf8.count("\ufffd")
    if 2 * damaged < sum(not char.isascii() for char in as_utf8) - damaged:
        return "utf-8"  # but for a stray byte
    foreign = [word for word in words if _WORD_OF_OTHER_SCRIPT.fullmatch(word)]
    if 2 * len(foreign) > len(words) and _OTHER_SCRIPT.search(b" ".join(foreign)):
        return _page_of_other_script(b" ".join(foreign))
    return min(_SELDOM_WRITTEN, key=lambda page: _oddities(sample, page))


def _oddities(sample: bytes, page: str) -> int:
    text = sample.decode(page, errors="replace")
    return len(re.findall(f"{_STRAY_SIGN}|{_SELDOM_WRITTEN[page]}", text.lower()))


def _page_of_other_script(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    # Hebrew has no capitals. Its letters would pass for Russian or Greek names without any.
    if re.fullmatch(rb"[ \xe0-\xfa]+", sample):
        return "cp1255"
    guess = from_bytes(sample, cp_isolation=[*_OTHER_PAGES, _WESTERN]).best()
    return guess.encoding if guess else _WESTERN
