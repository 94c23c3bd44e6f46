"""Latitudes and longitudes as encyclopedias and GPS devices write them."""

import re

_NUMBER = r"\d+(?:[.,]\d+)?"
# Degrees, then minutes, then seconds, each with or without its mark. Only a small s after an m
# marks seconds, so in 33d52m10S the capital is the south.
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW+-])?\s*
    (?P<degrees>{_NUMBER})\s*(?:deg|[°º˚d])?
    (?:[:\s]*(?<![\d.,])(?P<minutes>{_NUMBER})\s*(?:(?P<m>(?-i:m))|['\u2032\u2019\u00b4])?
    (?:[:\s]*(?<![\d.,])(?P<seconds>{_NUMBER})\s*
    (?(m)(?-i:s)?|(?:["\u2033\u201d]|['\u2032\u2019\u00b4]{{2}})?))?)?
    \s*(?P<after>[NSEW])?""",
    re.VERBOSE | re.IGNORECASE,
)
_COMPASS = {"lat": "NS", "lon": "EW"}


def read_degrees(text: str, column: str) -> float:
    """Such as 9°08'24"W, W 9° 8.4' or -9:08:24, in the column "lat" or "lon".

    Raises ValueError with the cause, which follows the text in a sentence.
    """
    if not (angle := _ANGLE.fullmatch(text)):
        raise ValueError("is neither decimal degrees, like -9.14, nor of the form 9°08'24\"W")
    parts = [
        float(part.replace(",", "."))
        for part in angle.group("degrees", "minutes", "seconds")
        if part
    ]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("needs whole degrees, and minutes and seconds below 60")
    if angle["before"] and angle["after"]:
        raise ValueError("gives its direction twice: keep the sign or the letter")
    direction = (angle["before"] or angle["after"] or "+").upper()
    if direction not in "+-" + _COMPASS[column]:
        raise ValueError(f"has {direction}, which belongs to the other of lat and lon")
    # Rounding makes 9°08'24" the very number that 9.14 is.
    degrees = round(sum(part / 60**k for k, part in enumerate(parts)), 12)
    return -degrees if direction in "-SW" else degrees
