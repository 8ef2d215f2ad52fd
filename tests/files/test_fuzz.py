"""Damaged files load, or are refused by a ValueError. fuzz_files.py runs this for longer."""

import pytest
from fuzz_files import examples, try_to_load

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


@pytest.mark.parametrize("example", range(16))
def test_mutations(rng, tmp_path, example):
    name, content = examples(tmp_path)[example]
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
