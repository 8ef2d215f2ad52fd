"""Lossless packing of floats for the way from a worker."""

import zlib

import numpy as np


def packed(words: bytes, width: int) -> bytes:
    """Like bytes go together, since exponents hardly differ and dropped digits are all zero."""
    if not words:
        return b""
    planes = np.frombuffer(words, np.uint8).reshape(-1, width).T
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return (
        b"".join(packer.compress(plane.tobytes()) + packer.flush(zlib.Z_BLOCK) for plane in planes)
        + packer.flush()
    )


def unpacked(packet: bytes, width: int) -> bytes:
    if not packet:
        return b""
    return np.frombuffer(zlib.decompress(packet), np.uint8).reshape(width, -1).T.tobytes()
