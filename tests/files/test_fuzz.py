"""Damaged files load, or are refused by a ValueError. fuzz_files.py runs this for longer."""

import tempfile
from pathlib import Path

import pytest
from fuzz_files import PARSERS, examples, try_to_load

EXTREMES = [
    b"\xff" * 8,
    bytes(8),
    b"\xff\xff\xff\x7f",
    b"9" * 30,
    b"-1",
    b"1e999",
    b"\n",
    b'"',
    b",",
    b"[[",
    b"nan",
]


with tempfile.TemporaryDirectory() as folder:
    EXAMPLES = examples(Path(folder))


def test_each_parser_has_an_example():
    suffixes = {Path(name).suffix for name, _ in EXAMPLES}
    assert suffixes == set(" ".join(PARSERS.values()).split())


@pytest.mark.parametrize("example", range(len(EXAMPLES)))
def test_mutations(rng, tmp_path, example):
    name, content = examples(tmp_path)[example]  # with the files that lie beside it
    for _ in range(300):
        damaged = bytearray(content)
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(damaged) + 1)
            patch = (
                rng.bytes(rng.integers(3))
                if rng.random() < 0.5
                else EXTREMES[rng.integers(len(EXTREMES))]
            )
            damaged[at : at + rng.choice([0, len(patch), len(patch), 9, 10**4])] = patch
        try_to_load(tmp_path / name, bytes(damaged))
