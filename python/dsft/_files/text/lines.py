"""From a file to its lines."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from dsft._files.encodings import encoding_of

MAX_LINE_LENGTH = 2**20

_BYTES_SEEN = 2**16
_BATCH_CHARACTERS = 2**19
_STRAYS = "\ufeff\x1a\0"
_MOST_ZEROS = 0.02
_LONGEST_CELL = 50  # in lines
_ALL_BUT_QUOTES_AND_ENDS = bytes(set(range(256)) - set(b'"\n'))
_OPENS = re.compile(r'(?:^|[,;|\t ])"[^"]*(?:""[^"]*)*$')
_CLOSES = re.compile(r'[^"]*(?:""[^"]*)*"(?:[,;|\t ]|$)')


def text_encoding_of(path: Path, given: str | None) -> str:
    """Refuses a file that is not text."""
    with path.open("rb") as file:
        start = file.read(_BYTES_SEEN)
    if len(start) == _BYTES_SEEN:  # so that it ends with a whole character
        start = start[: next((end for end in range(len(start), 0, -4) if start[end - 1] < 128), 0)]
    encoding = given or encoding_of(start)
    text = start.decode(encoding, "replace").rstrip("\0")
    # A serial line leaves a stray zero now and then.
    if "\0" in text and (
        text.count("\0") > _MOST_ZEROS * len(text) or re.search("[\1-\x08]", text)
    ):
        raise ValueError(
            "it is not text; if it holds raw samples, give format (--format), such as f32, "
            "and if it is text after all, give encoding (--encoding)"
        )
    return encoding


def _with_cells_joined(text: str) -> str:
    """Put a cell that holds line breaks on its first line. The others become comments."""
    lines = text.split("\n")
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
    return "\n".join(lines)


def _has_open_quote(text: str) -> bool:
    """Return whether a line ends after an odd number of quotes."""
    marks = text.encode().translate(None, _ALL_BUT_QUOTES_AND_ENDS)
    return b'"' in marks.replace(b'""', b"")


def batches(path: Path, encoding: str) -> Iterator[str]:
    """Yield whole lines, a batch at a time, each ending in a line feed. The first is short."""
    size = _BYTES_SEEN
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(size):
            text += file.readline(MAX_LINE_LENGTH + 1)
            if len(text) - text.rfind("\n", 0, size) > MAX_LINE_LENGTH + 1:
                raise ValueError(
                    f"a line is longer than {MAX_LINE_LENGTH} characters; "
                    "put one sample on each line"
                )
            if '"' in text and _has_open_quote(text):
                for _ in range(_LONGEST_CELL * (text.count('"') % 2)):
                    text += (line := file.readline(MAX_LINE_LENGTH + 1))
                    if '"' in line:
                        break
                text = _with_cells_joined(text)
            for stray in _STRAYS:
                text = text.replace(stray, "") if stray in text else text
            yield text if text.endswith("\n") else text + "\n"
            size = _BATCH_CHARACTERS


def lines_of(batch: str) -> list[str]:
    return batch[:-1].split("\n")
