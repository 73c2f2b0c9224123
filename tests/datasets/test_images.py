"""Images, against Pillow's writer, and against a literal writer of PNG for what Pillow cannot write."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

from tests.datasets.reading import read

pytestmark = pytest.mark.usefixtures("here")
CHANNELS = {0: 1, 2: 3, 4: 2, 6: 4}


def png(samples, depth, colour, key=None):
    def chunk(name, data):
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    bits = (samples.reshape(len(samples), -1, 1) >> np.arange(depth)[::-1]) & 1
    rows = b"".join(b"\0" + np.packbits(row.ravel().astype(np.uint8)).tobytes() for row in bits)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", samples.shape[1], len(samples), depth, colour, 0, 0, 0))
    clear = b"" if key is None else chunk(b"tRNS", key.astype(">u2").tobytes())
    return b"\x89PNG\r\n\x1a\n" + header + clear + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")


@pytest.mark.parametrize("has_key", [False, True])
@pytest.mark.parametrize(("colour", "depth"), [(0, 1), (0, 2), (0, 4), *((c, d) for c in CHANNELS for d in (8, 16))])
def test_no_png_loses_a_bit_or_its_transparency(colour, depth, has_key):
    samples = np.random.default_rng(depth).integers(2**depth, size=(5, 7, CHANNELS[colour]))
    samples[0, 0] = 1 - (depth == 1)
    key, values = samples[0, 0] if has_key and colour < 4 else None, samples / (2**depth - 1)
    grey = values[..., :3] @ (0.299, 0.587, 0.114) if colour & 2 else values[..., 0]
    opacity = values[..., -1] if colour & 4 else 1 if key is None else (samples != key).any(axis=2)
    made = read("t.png", png(samples, depth, colour, key))
    np.testing.assert_allclose(made.A, opacity * grey + 1 - opacity, atol=1e-14)
    assert ("transparent" in " ".join(made.treatment["notes"])) == (colour > 3 or has_key)


@pytest.mark.parametrize("turn", range(1, 9))
def test_each_orientation_is_undone_as_pillow_undoes_it(turn):
    (exif := Image.Exif())[0x0112] = turn
    Image.fromarray(np.arange(12, dtype=np.uint8).reshape(3, 4)).save("t.png", exif=exif)
    with Image.open("t.png") as image:
        np.testing.assert_allclose(read("t.png").A, np.asarray(ImageOps.exif_transpose(image)) / 255)


def test_an_image_is_a_grey_matrix_the_way_up_that_it_is_seen():
    pixels = np.random.default_rng(0).integers(256, size=(4, 6, 3), dtype=np.uint8)
    for stored, expected in (
        (pixels, pixels @ (0.299, 0.587, 0.114) / 255),
        (pixels[..., 0], pixels[..., 0] / 255),
        (pixels[..., 0] * np.uint16(200), pixels[..., 0] / 65535 * 200),
        (np.dstack([pixels, 0 * pixels[..., 0]]), np.ones((4, 6))),
    ):
        Image.fromarray(stored).save("t.png")
        np.testing.assert_allclose(read("t.png").A, expected)
    ramp = np.tile(np.arange(0, 256, 8, dtype=np.uint8), (16, 1))
    (turned := Image.Exif())[0x0112] = 6
    Image.fromarray(ramp).save("t.JPG", quality=98, exif=turned)
    np.testing.assert_allclose(read("t.JPG").A, np.rot90(ramp, -1) / 255, atol=0.01)
