"""Which encoding a file's text is in."""

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def encoding_of(text: bytes) -> str:
    """All else is read as cp1252, which spoils the names of another code page, but no number."""
    import charset_normalizer

    # Given more to choose from, it reads "µs" as Big5, "∞" as cp1252, and blanks as UTF-16.
    choices = ["utf_8", *_WIDE] if b"\0" in text else ["utf_8"]
    best = charset_normalizer.from_bytes(text, cp_isolation=choices).best()
    return best.encoding if best else "cp1252"


def known_encoding(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"encoding must be a string such as 'cp1251', not {name!r}")
    try:
        b"0".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(
            f"there is no encoding {name!r}; give one such as cp1250, cp1251, gbk or shift_jis"
        ) from None
    return name
