"""PNG and JPEG, as a grey matrix from 0 for black to 1 for white, the way up that a viewer shows it."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resketch.datasets.formats.array_choice import Stored
from resketch.datasets.formats.arrays import ArrayFormat
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample
from resketch.errors import InputError
from resketch.machine.files import relative_name
from resketch.values import Array

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_JPEG_SIGNATURE = b"\xff\xd8\xff"
_PNG_BIT_DEPTH_OFFSET = 24
_WHITE_IN_8_BITS = 255
_WHITE_IN_16_BITS = 65535
_LUMA_WEIGHTS = (0.299, 0.587, 0.114)
"""How much red, green and blue count towards grey."""

_ORIENTATION_TAG = 0x0112
"""The EXIF tag that says which way up a picture is, by a number from 1 to 8. These say how each is put upright:"""
_TO_TRANSPOSE = (5, 6, 7, 8)
_TO_FLIP_TOP_TO_BOTTOM = (3, 4, 7, 8)
_TO_FLIP_LEFT_TO_RIGHT = (2, 3, 6, 7)


class Image(ArrayFormat):
    """A PNG or JPEG image, with an entry of the matrix for each pixel."""

    name = "an image"
    endings = (".png", ".jpg", ".jpeg")

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file starts with the signature of PNG or of JPEG."""
        return sample.head.startswith((_PNG_SIGNATURE, _JPEG_SIGNATURE))

    def contents(
        self, path: Path, options: FileOptions, notes: list[str], is_sizing: bool = False
    ) -> dict[str, Stored]:
        """Return the image under the name "A", with its size and a function that loads it and adds to `notes`."""
        with _open_image(path) as image:
            return {"A": Stored((image.height, image.width), functools.partial(_load_grey, path, notes))}


class _Pixels(NamedTuple):
    """An image's channels, with values from 0 to 1."""

    colours: Array
    """Of shape (height, width, 1) for grey, or (height, width, 3) for red, green and blue."""
    opacity: Array | None
    """Of shape (height, width), or None if the image has no transparency."""


def _open_image(path: Path) -> Any:
    """Open a PNG or JPEG file with Pillow, and return the image. Raise `InputError` if it has too many pixels."""
    import PIL.Image

    try:
        return PIL.Image.open(path, formats=("PNG", "JPEG"))
    except PIL.Image.DecompressionBombError:
        most = 2 * (PIL.Image.MAX_IMAGE_PIXELS or 0)  # Pillow warns at its limit, and refuses at twice that
        raise InputError(f"{relative_name(path)}: it has over {most:,} pixels. Crop it, or save it as .npy.") from None


def _load_grey(path: Path, notes: list[str]) -> Array:
    """Return the image as an upright grey matrix, and add to `notes` how it was converted."""
    with _open_image(path) as image:
        colours, opacity = _decode(path, image)
        orientation = image.getexif().get(_ORIENTATION_TAG)
        frame_count = getattr(image, "n_frames", 1)
    if frame_count > 1:
        notes.append(f"only the first of {frame_count} frames is read")

    grey: Array
    if colours.shape[2] == len(_LUMA_WEIGHTS):  # red, green and blue
        notes.append("colours are made grey as 0.299 R + 0.587 G + 0.114 B")
        grey = colours @ _LUMA_WEIGHTS
    else:
        grey = colours[..., 0]
    if opacity is not None:
        notes.append("what is transparent is laid on white")
        grey = 1 + opacity * (grey - 1)  # opacity·grey + (1 − opacity)·white, where white is 1
    return _upright(grey, orientation)


def _upright(grey: Array, orientation: int | None) -> Array:
    """Return the picture turned and mirrored as its EXIF orientation asks."""
    if orientation in _TO_TRANSPOSE:
        grey = grey.T
    if orientation in _TO_FLIP_TOP_TO_BOTTOM:
        grey = np.flipud(grey)
    if orientation in _TO_FLIP_LEFT_TO_RIGHT:
        grey = np.fliplr(grey)
    return grey


def _decode(path: Path, image: Any) -> _Pixels:
    """Return the colours and the opacity, from 0 to 1, of the image that Pillow has opened from `path`.

    At other depths than 8 bits Pillow is trusted only with grey with no transparency, so pypng reads the rest.
    """
    # Pillow's modes for grey are "1" (one bit), "L" (8 bits), "LA" (with opacity) and "I..." (16 bits).
    is_plain_grey = image.mode.startswith(("1", "L", "I")) and not image.has_transparency_data
    if _bit_depth(path, image) != 8 and not is_plain_grey:
        return _decode_with_pypng(path)
    if image.mode.startswith("I"):
        return _Pixels(np.asarray(image)[..., None] / _WHITE_IN_16_BITS, opacity=None)

    rgba = np.asarray(image.convert("RGBA")) / _WHITE_IN_8_BITS
    is_grey = image.mode in ("1", "L", "LA")
    colours = rgba[..., :1] if is_grey else rgba[..., :3]
    opacity = rgba[..., 3] if image.has_transparency_data else None
    return _Pixels(colours, opacity)


def _bit_depth(path: Path, image: Any) -> int:
    """Return how many bits each channel has in the file. That is 8 in a JPEG file, and for a palette's colours."""
    has_palette = image.mode == "P"
    if image.format == "PNG" and not has_palette:
        return path.read_bytes()[_PNG_BIT_DEPTH_OFFSET]
    return 8


def _decode_with_pypng(path: Path) -> _Pixels:
    """Return the colours and the opacity of a PNG file, from 0 to 1. They are exact at any bit depth.

    Pillow cuts most 16-bit files to 8 bits, and can miss a transparent shade at other depths than 8.
    """
    import png

    with path.open("rb") as file:
        width, height, rows, metadata = png.Reader(file=file).read()
        stored = np.array(list(rows)).reshape(height, width, -1)
    white = 2 ** metadata["bitdepth"] - 1
    if metadata["alpha"]:  # the last channel is the opacity
        return _Pixels(stored[..., :-1] / white, stored[..., -1] / white)
    transparent_colour = metadata.get("transparent")
    if transparent_colour is None:
        return _Pixels(stored / white, opacity=None)
    is_opaque = (stored != transparent_colour).any(axis=2)
    return _Pixels(stored / white, is_opaque.astype(float))
