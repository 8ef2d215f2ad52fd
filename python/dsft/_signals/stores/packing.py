"""Lossless packing of numbers for the way to and from a worker."""

import zlib

import numpy as np


def packed(words: bytes, width: int, strategy: int = zlib.Z_RLE) -> bytes:
    """Like bytes go together, since exponents hardly differ and dropped digits are all zero."""
    if not words:
        return b""
    packer = zlib.compressobj(strategy=strategy)
    planes = (np.frombuffer(words, np.uint8)[i::width].tobytes() for i in range(width))
    return (
        b"".join(packer.compress(plane) + packer.flush(zlib.Z_BLOCK) for plane in planes)
        + packer.flush()
    )


def unpacked(packet: bytes, width: int) -> bytes:
    if not packet:
        return b""
    planes = np.frombuffer(zlib.decompress(packet), np.uint8)
    words = np.empty_like(planes)
    for i, plane in enumerate(np.array_split(planes, width)):
        words[i::width] = plane
    return words.tobytes()


def packed_indices(words: bytes) -> bytes:
    """For what goes with every task. The bytes of rising indices have patterns besides runs."""
    return packed(words, 8, zlib.Z_DEFAULT_STRATEGY)


def unpacked_indices(packet: bytes) -> bytes:
    return unpacked(packet, 8)
