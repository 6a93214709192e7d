"""PGM and PNG decoding for map files, so that a robot needs no imaging library."""

from __future__ import annotations

import re
import struct
import zlib

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array

_GAP = rb"(?:\s|#[^\n]*\n)+"
_PNM_HEADER = re.compile(rb"P([2356])" + (_GAP + rb"(\d+)") * 3 + rb"\s")
_PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}


def decode_image(data: bytes) -> tuple[Array, Array | None]:
    """Brightness and, if the image has it, opacity: each (rows, columns) from 0 to 1. Raises ValueError."""
    try:
        return _decode_png(data) if data.startswith(b"\x89PNG") else (_decode_pnm(data), None)
    except (struct.error, zlib.error, KeyError, IndexError) as error:
        raise ValueError(f"it is damaged ({error})") from None


def _decode_pnm(data: bytes) -> Array:
    header = _PNM_HEADER.match(data)
    if not header:
        raise ValueError("it is neither PGM nor PNG")
    kind, width, height, white = map(int, header.groups())
    limits.refuse_above(width * height, limits.GRID_CELLS, "cells")
    body, channels = data[header.end() :], 3 if kind in (3, 6) else 1
    if kind < 5:
        samples = np.array(re.sub(rb"#[^\n]*", b"", body).split(), int)
    else:
        samples = np.frombuffer(body, np.uint8 if white < 256 else ">u2")
    if not 0 < width * height * channels <= len(samples) or not white:
        raise ValueError("it is cut short")
    return samples[: width * height * channels].reshape(height, width, channels).mean(2) / white


def _decode_png(data: bytes) -> tuple[Array, Array | None]:
    chunks: dict[bytes, bytearray] = {}
    offset = 8
    while offset < len(data) and b"IEND" not in chunks:
        size, name = struct.unpack_from(">I4s", data, offset)
        chunks.setdefault(name, bytearray()).extend(data[offset + 8 : offset + 8 + size])
        offset += size + 12
    width, height, depth, colour, _, _, interlaced = struct.unpack(">IIBBBBB", chunks[b"IHDR"])
    limits.refuse_above(width * height, limits.GRID_CELLS, "cells")
    if interlaced:
        raise ValueError("it is interlaced; save it without interlacing")
    channels = _PNG_CHANNELS[colour]
    size = height * (1 + (width * channels * depth + 7) // 8)
    lines = np.frombuffer(zlib.decompressobj().decompress(chunks[b"IDAT"], size), np.uint8)
    if not 0 < size == len(lines):
        raise ValueError("it is cut short")
    samples = _unfilter(lines.reshape(height, -1), max(channels * depth // 8, 1))
    if depth == 16:
        samples = samples.view(">u2")
    elif depth < 8:
        samples = np.unpackbits(samples, axis=1).reshape(height, -1, depth) @ (1 << np.arange(depth)[::-1])
    samples = samples[:, : width * channels].reshape(height, width, channels)

    clear, white = chunks.get(b"tRNS"), 2**depth - 1
    if colour == 3:
        shades = np.frombuffer(chunks[b"PLTE"], np.uint8).reshape(-1, 3).mean(1) / 255
        opacities = np.frombuffer(clear.ljust(256, b"\xff"), np.uint8) / 255 if clear else None
        return shades[samples[..., 0]], None if opacities is None else opacities[samples[..., 0]]
    if colour in (4, 6):
        return samples[..., :-1].mean(2) / white, samples[..., -1] / white
    return samples.mean(2) / white, 1.0 * (samples != np.frombuffer(clear, ">u2")).any(2) if clear else None


def _unfilter(lines: Array, pixel_bytes: int) -> Array:
    """Undo PNG's row filters. A pixel needs those left of and above it, so a whole diagonal goes at once."""
    filters, residuals = lines[:, 0], lines[:, 1:].reshape(len(lines), -1, pixel_bytes)
    height, width = residuals.shape[:2]
    pixels = np.zeros((height + 1, width + 1, pixel_bytes), np.int16)
    for diagonal in range(height + width - 1):
        rows = np.arange(max(diagonal - width + 1, 0), min(diagonal + 1, height))
        columns = diagonal - rows
        left, above, corner = pixels[rows + 1, columns], pixels[rows, columns + 1], pixels[rows, columns]
        candidates = np.stack([left, above, corner])
        paeth = np.choose(np.abs(candidates - (left + above - corner)).argmin(0), candidates)
        guess = np.choose(filters[rows, None], [0 * left, left, above, (left + above) // 2, paeth])
        pixels[rows + 1, columns + 1] = (residuals[rows, columns] + guess) % 256
    return pixels[1:, 1:].astype(np.uint8).reshape(height, -1)
