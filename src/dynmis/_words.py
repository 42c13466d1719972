"""Pieces of messages."""


def shown(value: object) -> str:
    """Users' text for a message: quoted, short, and free of terminal escapes."""
    return repr(value[:57] + "..." if isinstance(value, str) and len(value) > 60 else value)


def counted(count: int, thing: str, things: str = "") -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def printable(text: str) -> str:
    """With anything that a terminal might obey spelled out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
