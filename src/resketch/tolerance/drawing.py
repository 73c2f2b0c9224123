"""Draw the baseline's numbers with today's code, and compare the pictures."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

from resketch.changes.fingerprints import library_version
from resketch.machine.paths import WORK
from resketch.plots.figure import render
from resketch.plugins import loading
from resketch.results import Results

CHANNEL_TOLERANCE = 24
"""A pixel has changed if, after a slight blur, one of its channels moved by more than this of 255."""
MOST_CHANGED_PIXELS = 12
"""How many may change. One small marker is about three times as many."""


def image_file(baseline: Path, figure: str) -> Path:
    """Return the path of a baseline's image of a figure."""
    return baseline / "figures" / f"{figure}.png"


def _blurred_pixels(image: Image.Image) -> np.ndarray:
    """Return an image, slightly blurred, as a height×width×3 array of signed integers that can be subtracted."""
    blurred = image.convert("RGB").filter(ImageFilter.BoxBlur(1))
    return np.asarray(blurred, dtype=np.int16)


def _difference(new: np.ndarray, old: np.ndarray) -> str | None:
    """Return in words how the pixels of today's drawing differ from the baseline's, or None if within tolerance.

    Both are height×width×3 arrays of colours. A pixel has changed if one of its three channels has moved far enough.
    """
    if new.shape != old.shape:
        return f"is {new.shape[1]}×{new.shape[0]} pixels, baseline {old.shape[1]}×{old.shape[0]}"
    largest_move = np.abs(new - old).max(axis=2)
    changed_pixels = int(np.sum(largest_move > CHANNEL_TOLERANCE))
    if changed_pixels > MOST_CHANGED_PIXELS:
        return f"differs from the baseline image in {changed_pixels} pixels; tolerance {MOST_CHANGED_PIXELS}"
    return None


def _draw_as_png(sweeps: list[Results]) -> bytes:
    """Return the figure of some sweeps as PNG, once the plug-ins that define their papers have been loaded."""
    for results in sweeps:
        for origin in results.provenance.get("paper_plugins", ()):
            loading.load(origin)
    (png,) = render(sweeps, [".png"])
    return png


def compare_drawing(baseline: Path, figure: str, sweeps: tuple[str, ...]) -> str | None:
    """Draw a figure from the baseline's copies of its `sweeps`, and return how it differs from the baseline's image.

    It returns None if the two agree. If they do not, today's drawing is saved, to be looked at.
    """
    results = [Results(baseline / name) for name in sweeps]
    png = _draw_as_png(results)
    stored_file = image_file(baseline, figure)
    try:
        with Image.open(stored_file) as image:
            old = _blurred_pixels(image)
    except OSError:
        return f"{figure}: the baseline image {stored_file} is missing or damaged"
    new = _blurred_pixels(Image.open(io.BytesIO(png)))
    difference = _difference(new, old)
    if difference is None:
        return None

    saved_file = WORK / "check" / f"{figure}.png"
    saved_file.parent.mkdir(parents=True, exist_ok=True)
    saved_file.write_bytes(png)
    message = f"{figure}: today's drawing of the baseline's numbers {difference}. See {saved_file}."
    old_version = results[0].provenance["versions"]["matplotlib"]
    new_version = library_version("matplotlib")
    if old_version != new_version:
        message += f" The baseline was drawn by matplotlib {old_version}, and this is {new_version}."
    return message
