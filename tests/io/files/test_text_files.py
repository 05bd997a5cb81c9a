"""Settings, reports, receipts and tables: old files open, and odd ones get their place named."""

import gzip
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from napari_cgseg.batch.receipts import read_receipt, receipt_path
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import to_csv
from napari_cgseg.io.formats.settings import RunSettings, read_settings, write_settings
from napari_cgseg.io.images.centres import read_centres
from napari_cgseg.io.results.reports import combine_reports

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize("name", ["settings-v1.json", "report-v1.json"])
def test_version_1_files_give_their_settings(name):
    settings = read_settings(FIXTURES / name)
    assert (settings.cells.diameter, settings.cells.offset) == (24, 2.5)
    assert (settings.solver.triples, settings.image.pixel_size) == (False, (0.2, 0.2))


def test_a_version_1_receipt_opens(tmp_path):
    receipt_path(tmp_path, "a").parent.mkdir()
    shutil.copy(FIXTURES / "receipt-v1.json", receipt_path(tmp_path, "a"))
    assert read_receipt(tmp_path, "a").findings.status == "optimal"


def test_settings_survive_a_round_trip(tmp_path):
    values = {"max_radius": 1 / 3, "global_parts": ("neck",), "channel": "BF", "track": False}
    values |= {"time_limit": 5.0, "model": tmp_path / "own.cgmodel", "skeleton": "coco17"}
    settings = RunSettings().overridden(("cells", "poses", "solver", "image"), values)
    write_settings(settings, tmp_path / "settings.json")
    assert read_settings(tmp_path / "settings.json") == settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_gzip_are_recognised(tmp_path, encoding, pack):
    text = '{"image": {"channel": "Größe"},\r\n "model": "models/own"}'
    (tmp_path / "s.json").write_bytes(pack(text.encode(encoding)))
    settings = read_settings(tmp_path / "s.json")
    assert (settings.image.channel, settings.model) == ("Größe", tmp_path / "models" / "own")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"cells": {"diametre": 3}}', "no setting 'diametre'"),
        (b'{"cells": {"diameter": "big"}}', "diameter must be a number"),
        (b'{"image": {"track": "no"}}', "track must be true or false"),
        (b'{"format": "cgseg-settings", "version": 3}', "newer"),
        (b'{"format": "cgseg-problem", "version": 1}', "not a settings file"),
        (b'{"format": "cgseg-report", "version": 2, "run_settings": {}}', "newer"),
        (b'{"cells":\n {"offset": 1,}}', "line 2, column"),
        (b'{"cells": {"offset": 1, "offset": 2}}', "twice"),
        (b'{\n"model": "Gr\xf6\xdfe"}', "line 2: this is not UTF-8"),
        (b'{"cells": {', "cut off"),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, content, cause):
    (tmp_path / "s.json").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_settings(tmp_path / "s.json")


def test_tables_are_read_as_people_save_them(tmp_path):
    path = tmp_path / "centres.csv"
    path.write_text('Marked on Monday\n\n X ;"Y";Image\n1,5;2;a\n;;\n# again\n3;4e0;"a"\n')
    assert read_centres(path)["a"][:, 2:].tolist() == [[2, 1.5], [4, 3]]
    path.write_text("image,y,x\na,1,2\n\na,1,n/a\n")
    with pytest.raises(InputError, match="line 4: x must be"):
        read_centres(path)


def test_formulas_stay_text_and_numbers_stay_numbers():
    table = pd.DataFrame({"=name": ["=SUM(A1)", "@x", "-cmd", "plain"], "value": [-1.5, 1, 2, 3]})
    lines = ["'=name,value", "'=SUM(A1),-1.5", "'@x,1", "'-cmd,2", "plain,3"]
    assert to_csv(table).splitlines() == lines


def test_totals_are_optimal_only_if_every_frame_is():
    frame = json.loads((FIXTURES / "report-v1.json").read_text())
    frame |= {"upper_bound": -10, "lower_bound": -10}
    open_gap = frame | {"status": "time_limit", "lower_bound": -15}
    totals = combine_reports([frame, open_gap, frame], {})
    assert (totals["status"], totals["gap"]) == ("time_limit", pytest.approx(5 / 35))
    unbounded = combine_reports([frame, open_gap | {"lower_bound": None}], {})
    assert (unbounded["lower_bound"], unbounded["gap"]) == (None, None)
