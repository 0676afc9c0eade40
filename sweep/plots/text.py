"""Users' text in a picture."""


def plain(text: str) -> str:
    """`text`, safe from being read as mathematics."""
    return text.replace("$", r"\$")
