"""Lossless packing of 32-bit floats for the way from a worker."""

import zlib

import numpy as np

_WIDTH = 4


def packed(words: bytes) -> bytes:
    """Like bytes go together, since exponents hardly differ and dropped digits are all zero."""
    if not words:
        return b""
    planes = np.frombuffer(words, np.uint8).reshape(-1, _WIDTH).T
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return (
        b"".join(packer.compress(plane.tobytes()) + packer.flush(zlib.Z_BLOCK) for plane in planes)
        + packer.flush()
    )


def unpacked(packet: bytes) -> bytes:
    if not packet:
        return b""
    planes = np.frombuffer(zlib.decompress(packet), np.uint8).reshape(_WIDTH, -1)
    return np.stack(list(planes), axis=1).tobytes()
