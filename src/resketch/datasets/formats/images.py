"""PNG and JPEG, as a grey matrix from 0 for black to 1 for white, the way up that a viewer shows it."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from resketch.datasets.formats.arrays import ArrayFormat, Stored
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample
from resketch.errors import InputError
from resketch.machine.files import shown
from resketch.values import Array

_ORIENTATION = 0x0112


def _opened(path: Path) -> Any:
    import PIL.Image

    try:
        return PIL.Image.open(path, formats=("PNG", "JPEG"))
    except PIL.Image.DecompressionBombError:
        most = 2 * (PIL.Image.MAX_IMAGE_PIXELS or 0)
        raise InputError(f"{shown(path)}: it has over {most:,} pixels. Crop it, or save it as .npy.") from None


def _exact_channels(path: Path) -> tuple[Array, Array | None]:
    """Pillow cuts most 16-bit files to 8 bits, and can miss a transparent shade at other depths than 8."""
    import png

    with path.open("rb") as file:
        width, height, rows, about = png.Reader(file=file).read()
        stored, full = np.array(list(rows)).reshape(height, width, -1), 2 ** about["bitdepth"] - 1
    if about["alpha"]:
        return stored[..., :-1] / full, stored[..., -1] / full
    key = about.get("transparent")
    return stored / full, None if key is None else (stored != key).any(axis=2).astype(float)


def _channels(path: Path, image: Any) -> tuple[Array, Array | None]:
    """One or three of colour, and the opacity if there is any."""
    depth = path.read_bytes()[24] if image.format == "PNG" and image.mode != "P" else 8
    is_plain_grey = image.mode[0] in "1LI" and not image.has_transparency_data
    if depth != 8 and not is_plain_grey:
        return _exact_channels(path)
    if image.mode.startswith("I"):
        return np.asarray(image)[..., None] / 65535, None
    pixels = np.asarray(image.convert("RGBA")) / 255
    return pixels[..., : 1 if image.mode in ("1", "L", "LA") else 3], pixels[
        ..., 3
    ] if image.has_transparency_data else None


def _grey(path: Path, notes: list[str]) -> Array:
    with _opened(path) as image:
        (colours, opacity), turn = _channels(path, image), image.getexif().get(_ORIENTATION)
        if (frames := getattr(image, "n_frames", 1)) > 1:
            notes.append(f"only the first of {frames} frames is read")
    grey = colours[..., 0]
    if colours.shape[2] == 3:
        notes.append("colours are made grey as 0.299 R + 0.587 G + 0.114 B")
        grey = colours @ (0.299, 0.587, 0.114)
    if opacity is not None:
        notes.append("what is transparent is laid on white")
        grey = 1 + opacity * (grey - 1)
    upright = grey.T if turn in (5, 6, 7, 8) else grey  # EXIF's eight ways
    return upright[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]


class Image(ArrayFormat):
    name, endings = "an image", (".png", ".jpg", ".jpeg")

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        return sample.head.startswith((b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"))

    def contents(self, path: Path, source: FileOptions, notes: list[str], is_sizing: bool = False) -> dict[str, Stored]:
        with _opened(path) as image:
            return {"A": Stored((image.height, image.width), functools.partial(_grey, path, notes))}
