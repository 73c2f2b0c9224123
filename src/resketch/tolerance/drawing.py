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

LEVELS = 24
"""A pixel has changed if, after a slight blur, one of its channels moved by more than this of 255."""
PIXELS = 12
"""How many may change. One small marker is about three times as many."""


def _pixels(image: Image.Image) -> np.ndarray:
    return np.asarray(image.convert("RGB").filter(ImageFilter.BoxBlur(1)), dtype=np.int16)


def compare_drawing(baseline: Path, figure: str, sweeps: tuple[str, ...]) -> str | None:
    """What is wrong with one figure, if anything. Today's drawing is then saved, to be looked at."""
    stored, results = baseline / "figures" / f"{figure}.png", [Results(baseline / name) for name in sweeps]
    for origin in (origin for sweep in results for origin in sweep.provenance.get("paper_plugins", ())):
        loading.load(origin)
    (drawn,) = render(results, [".png"])
    try:
        with Image.open(stored) as image:
            old = _pixels(image)
    except OSError:
        return f"{figure}: the baseline image {stored} is missing or damaged"
    new = _pixels(Image.open(io.BytesIO(drawn)))
    if new.shape != old.shape:
        fault = f"is {new.shape[1]}×{new.shape[0]} pixels, baseline {old.shape[1]}×{old.shape[0]}"
    elif (changed := int(np.sum(np.abs(new - old).max(axis=2) > LEVELS))) > PIXELS:
        fault = f"differs from the baseline image in {changed} pixels; tolerance {PIXELS}"
    else:
        return None
    kept = WORK / "check" / f"{figure}.png"
    kept.parent.mkdir(parents=True, exist_ok=True)
    kept.write_bytes(drawn)
    then, now = results[0].provenance["versions"]["matplotlib"], library_version("matplotlib")
    hint = "" if then == now else f" The baseline was drawn by matplotlib {then}, and this is {now}."
    return f"{figure}: today's drawing of the baseline's numbers {fault}. See {kept}.{hint}"
