"""From bytes to lines."""

import codecs
import contextlib
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

MAX_LINE_LENGTH = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BYTES_SEEN = 2**16
_BATCH_CHARACTERS = 2**18
_STRAYS = "\ufeff\x1a\0"
_MOST_ZEROS = 0.02
_LONGEST_CELL = 50  # in lines
_OPENS = re.compile(r'(?:^|[,;|\t ])"[^"]*(?:""[^"]*)*$')
_CLOSES = re.compile(r'[^"]*(?:""[^"]*)*"(?:[,;|\t ]|$)')


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > 0.6 * len(zeros) > 0:
            return encoding
    text = start.rstrip(b"\0")
    # A serial line leaves a stray zero now and then.
    if b"\0" in text and (
        text.count(0) > _MOST_ZEROS * len(text) or re.search(rb"[\1-\x08]", text)
    ):
        raise ValueError(
            "it is not text; if it holds raw samples, give format (--format), such as f32"
        )
    return legacy_encoding(start)


def legacy_encoding(text: bytes) -> str:
    """Guess the code page. Numbers are the same in all of them, and only names can differ."""
    words = re.findall(rb"[\x80-\xff]+", text)
    is_spelt = any(len(word) > 2 for word in words)  # not only accents and signs
    is_cyrillic = is_spelt and all(min(word) >= 0xC0 or len(word) == 1 for word in words)
    for encoding in ("utf-8", *(("cp1251",) if is_cyrillic else ("gb18030",) * is_spelt)):
        with contextlib.suppress(UnicodeDecodeError):
            codecs.getincrementaldecoder(encoding)().decode(text)
            return encoding
    return "cp1252"


def decoded(text: bytes) -> str:
    # A field may end in one byte that only begins a character.
    return text.decode(legacy_encoding(text + b" "), errors="replace")


def _join_quoted(lines: list[str]) -> None:
    """Put a cell that holds line breaks on its first line. The others become comments."""
    odd = [i for i, line in enumerate(lines) if line.count('"') % 2]
    end = -1
    for first, last in itertools.pairwise(odd):
        if (
            first > end
            and last - first < _LONGEST_CELL
            and _OPENS.search(lines[first])
            and _CLOSES.match(lines[last])
        ):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + ["#"] * (last - first)
            end = last


def batches(path: Path) -> Iterator[list[str]]:
    """Yield every line, without its ending, a batch at a time. The first batch is short."""
    with path.open("rb") as file:
        encoding = _encoding_of(file.read(_BYTES_SEEN))
    count, size = 0, _BYTES_SEEN
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(size):
            text += file.readline(MAX_LINE_LENGTH + 1)
            for _ in range(_LONGEST_CELL if '"' in text and text.count('"') % 2 else 0):
                text += (line := file.readline(MAX_LINE_LENGTH + 1))
                if '"' in line:
                    break
            for stray in _STRAYS:
                text = text.replace(stray, "") if stray in text else text
            lines = text.removesuffix("\n").split("\n")
            if len(text) - text.rfind("\n", 0, size) > MAX_LINE_LENGTH + 1:
                raise ValueError(
                    f"line {count + text.count(chr(10), 0, size) + 1} is longer than "
                    f"{MAX_LINE_LENGTH} "
                    "characters; put one sample on each line"
                )
            if '"' in text:
                _join_quoted(lines)
            yield lines
            count, size = count + len(lines), _BATCH_CHARACTERS
