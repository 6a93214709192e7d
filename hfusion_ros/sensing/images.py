"""The images of map files, through Pillow."""

from __future__ import annotations

import re
import warnings
from io import BytesIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from hfusion_ros import limits
from hfusion_ros.arrays import Array

_FORMATS = ("PNG", "PPM", "BMP")  # Pillow's PPM includes PGM
_LUMA = np.array([0.299, 0.587, 0.114])  # Rec. 601, as in GraphicsMagick
_PGM_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#.*\n)+(\d+)" * 3 + rb"\s")


def decode_image(data: bytes) -> tuple[Array, Array | None]:
    """Brightness and, if the image has it, opacity: each (rows, columns) from 0 to 1. Raises ValueError."""
    image = _load(_usual_pgm(data))
    if image.mode.startswith("I"):  # 16 bits of grey, which convert() would clip
        pixels, clear = np.asarray(image), image.info.get("transparency")
        return pixels / 65535, None if clear is None else 1.0 * (pixels != clear)
    if "A" in image.mode or "transparency" in image.info:
        pixels = np.asarray(image.convert("RGBA"))
        return pixels[..., :3] @ _LUMA / 255, pixels[..., 3] / 255
    return (np.asarray(image) if image.mode == "L" else np.asarray(image.convert("RGB")) @ _LUMA) / 255, None


def _load(data: bytes) -> Image.Image:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # the limit is ours
            image = Image.open(BytesIO(data), formats=_FORMATS)
        if image.width * image.height > limits.GRID_CELLS:
            raise Image.DecompressionBombError
        image.load()
    except UnidentifiedImageError:
        raise ValueError("it is not a PGM, PNG or BMP image") from None
    except Image.DecompressionBombError:
        raise ValueError(f"it is over the limit of {limits.GRID_CELLS} cells") from None
    except (OSError, SyntaxError, ValueError) as error:
        raise ValueError(f"it is cut short or damaged ({error})") from None
    return image


def _usual_pgm(data: bytes) -> bytes:
    """A PGM that is text, or whose white is below 255, in the usual form. Ubuntu 22.04's Pillow reads no other."""
    if not (header := _PGM_HEADER.match(data)):
        return data
    (kind, width, height, white), body = map(int, header.groups()), data[header.end() :]
    if kind < 5:
        kind, shades = kind + 3, np.array(re.sub(rb"#.*", b"", body).split(), int)
    elif 0 < white < 255:
        shades = np.frombuffer(body, np.uint8)
    else:
        return data
    scaled = np.rint(shades.clip(0, white) * (255 / max(white, 1))).astype(np.uint8)
    return b"P%d %d %d 255\n" % (kind, width, height) + scaled.tobytes()
