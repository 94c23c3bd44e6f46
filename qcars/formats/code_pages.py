"""Guesses the legacy code page of text that is not UTF-8. Only names and comments depend on it."""

import re

_WESTERN = "cp1252"
# Russian, Greek, simplified and traditional Chinese, Japanese and Korean Windows.
_OTHERS = ["cp1251", "cp1253", "gb18030", "big5", "cp932", "cp949"]
# A Western word seldom has three accented letters in a row, while these scripts always have.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\x9f\xe0-\xef][\x40-\x7e]){3}")
_LINE_BEYOND_ASCII = re.compile(rb"(?m)^.*[\x80-\xff].*$")
_SAMPLE_BYTES = 2**20


def guess_code_page(data: bytes | bytearray) -> str:
    sample = b"\n".join(_LINE_BEYOND_ASCII.findall(data[:_SAMPLE_BYTES]))
    as_utf8 = sample.decode("utf-8", errors="replace")
    damaged = as_utf8.count("\ufffd")
    if 2 * damaged < sum(not char.isascii() for char in as_utf8) - damaged:
        return "utf-8"  # but for a stray byte
    if not _OTHER_SCRIPT.search(sample):
        return _WESTERN
    from charset_normalizer import from_bytes

    # Digits and punctuation would drown the few words that tell.
    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", sample))
    guess = from_bytes(words, cp_isolation=[*_OTHERS, _WESTERN]).best()
    return guess.encoding if guess else _WESTERN
