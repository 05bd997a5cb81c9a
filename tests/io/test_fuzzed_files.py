"""Seeded damage to images, settings and tables gives a result or one clear line, nothing else."""

import gzip
import io
import json
import os
import random
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_cgseg.batch.receipts import read_receipt, receipt_path
from napari_cgseg.cells.pixels.limits import check_size
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.settings import read_settings
from napari_cgseg.io.images.centres import read_centres
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.reading import open_image

ROUNDS = int(os.environ.get("CGSEG_FUZZ_ROUNDS", "100"))
FIXTURES = Path(__file__).parents[1] / "fixtures"
PIXELS = np.random.default_rng(0).integers(0, 256, (2, 3, 8, 9), dtype=np.uint8)
ODD_VALUES = [None, True, -1, 0, 1e308, 10**400, float("nan"), "", "x\n", "\0", [], [[1]], {}, 2.5]


def damaged(content, generator):
    content = bytearray(content)
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(content) + 1)
        piece = generator.choice([b"", b"\0", b"\xff", b'"', b",", b"\n", b"9", b"-", None])
        piece = generator.randbytes(1) if piece is None else piece
        content[at : at + generator.choice([0, 1, 1, 1, 1, 1, 4, 10**6])] = piece
    return bytes(content)


def with_odd_value(content, generator):
    if not isinstance(content, dict) or not content or generator.random() < 0.1:
        return generator.choice(ODD_VALUES)
    key = generator.choice(list(content))
    return content | {key: with_odd_value(content[key], generator)}


def count_refusals(read, path, contents):
    refusals = 0
    for content in contents:
        path.write_bytes(content)
        try:
            read(path)
        except InputError as error:
            assert "\n" not in str(error)
            refusals += 1
    return refusals


def read_every_frame(path):
    source = open_image(path)
    check_size(source.spatial_shape)
    for frame in range(min(source.n_frames, 8)):
        assert source.read_channels(frame).shape[1:] == source.spatial_shape
    choose_channel(source)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["plain", "imagej", "ome", "lzw", "png", "jpeg"])
def test_damaged_images(tmp_path, kind):
    file, generator = io.BytesIO(), random.Random(kind)
    if kind in ("png", "jpeg"):
        Image.fromarray(PIXELS[0, 0]).save(file, kind)
    else:
        options = {"plain": {}, "lzw": {"compression": "lzw"}}.get(kind, {kind: True})
        about = {"axes": "TZYX", "unit": "um", "spacing": 2, "PhysicalSizeX": 0.1}
        tifffile.imwrite(file, PIXELS, photometric="minisblack", metadata=about, **options)
    contents = (damaged(file.getvalue(), generator) for _ in range(ROUNDS))
    assert count_refusals(read_every_frame, tmp_path / "image.tif", contents) > 0


@pytest.mark.parametrize("name", ["settings-v1.json", "report-v1.json"])
def test_damaged_settings(tmp_path, name):
    text, generator = (FIXTURES / name).read_text(), random.Random(name)
    forms = (text.encode(), text.encode("utf-16"), gzip.compress(text.encode(), mtime=0))
    contents = [damaged(form, generator) for form in forms for _ in range(ROUNDS)]
    odd = (with_odd_value(json.loads(text), generator) for _ in range(5 * ROUNDS))
    contents += [json.dumps(content).encode() for content in odd]
    assert count_refusals(read_settings, tmp_path / name, contents) > 0


def test_damaged_centres(tmp_path):
    text, generator = b'title\nimage,y,x\n"a b",1.5,2\nb,3,4e1\n', random.Random(0)
    contents = (damaged(text, generator) for _ in range(5 * ROUNDS))
    assert count_refusals(read_centres, tmp_path / "centres.csv", contents) > 0


def test_damaged_receipts_only_mean_unfinished_work(tmp_path):
    content, generator = json.loads((FIXTURES / "receipt-v1.json").read_text()), random.Random(0)
    path = receipt_path(tmp_path, "a")
    path.parent.mkdir()
    found = []
    for _ in range(2 * ROUNDS):
        path.write_text(json.dumps(with_odd_value(content, generator)))
        found.append(read_receipt(tmp_path, "a"))
    assert None in found
    assert all(isinstance(receipt.findings.count, int) for receipt in found if receipt)
