"""The image of a map, as shades of grey."""

import io
import re
import warnings
from typing import Any

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.util.files import read_bytes
from mixprim_ros.util.size_limits import MAX_MAP_CELLS
from mixprim_ros.util.types import Array, FilePath

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # PPM includes PGM and PBM


def read_shades(path: FilePath) -> tuple[Array, Array | None]:
    """Return an image's shades from 0 to 255, top row first, and which pixels are not opaque.

    Raises:
        FileError: If it is no image, is damaged or has too many pixels.
    """
    from PIL import Image, UnidentifiedImageError

    too_large = FileError(
        path, f"has more than the limit of {MAX_MAP_CELLS:,} cells. Crop it, or use larger cells"
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the size, which is checked here, and of metadata
            with Image.open(_binary(path), formats=_FORMATS) as image:
                if image.width * image.height <= MAX_MAP_CELLS:
                    return _shades(image)
    except FileError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise FileError(path, "is not an image. Save the map as PGM or PNG") from None
    except Exception as error:  # Pillow's decoders raise many kinds on damaged files
        raise FileError(path, f"is cut off or damaged ({error}). Save the map again") from None
    raise too_large


def _binary(path: FilePath) -> io.BytesIO:
    """Return an image file's content, with a text PGM recoded: Pillow reads none before 9.2."""
    content = read_bytes(path, 5 * MAX_MAP_CELLS)
    if not content.startswith(b"P2"):
        return io.BytesIO(content)
    text = re.sub(rb"#[^\r\n]*", b" ", content[2:]).decode("ascii")
    numbers = np.fromstring(text, dtype=np.float32, sep=" ")
    (width, height, white), shades = numbers[:3], numbers[3:]
    if not (white > 0 and ((shades >= 0) & (shades <= white)).all()):
        raise ValueError("a shade is out of range")
    pixels = np.rint(shades * (255.0 / white)).astype(np.uint8).tobytes()
    return io.BytesIO(b"P5 %d %d 255\n" % (int(width), int(height)) + pixels)


def _shades(image: Any) -> tuple[Array, Array | None]:
    if image.mode.startswith("I"):  # 16 bits, which Pillow's conversion would clip, not scale
        deep = np.asarray(image).clip(0, 65535).astype(np.uint32)
        hidden = image.info.get("transparency")
        return ((deep + 128) // 257).astype(np.uint8), None if hidden is None else deep == hidden
    if "A" not in image.getbands() and "transparency" not in image.info:
        return np.asarray(image.convert("L")), None
    image = image.convert("RGBA")
    return np.asarray(image.convert("L")), np.asarray(image.getchannel("A")) < 255
