"""Text from files and programs, made safe to show."""


def printable(text: str) -> str:
    """`text` without control characters, which could steer a terminal."""
    return "".join(char if char.isprintable() else " " for char in text).strip()
