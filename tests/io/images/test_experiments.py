"""A folder is assembled into positions, times, channels and slices, or the user is asked."""

import itertools
import json

import numpy as np
import pytest
import tifffile
from support.experiments import SHAPE, values, write_planes
from support.files import colony

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.channel_names import is_transmitted
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.raw_image import PlaneArray
from napari_cgseg.io.images.reading import find_experiment, open_image

GUID = "{p}{t}{c}3A1F7-0B2C-4D5E-8F90-A1B2C3D4E5F6"
NAMES = {
    "Micro-Manager 2": "img_channel{c:03}_position{p:03}_time{t:09}_z{z:03}",
    "Micro-Manager 2, folders": "Pos{p}/img_channel{c:03}_position{p:03}_time{t:09}_z{z:03}",
    "Micro-Manager 1": "Pos{p}/img_{t:09}_{dye}_{z:03}",
    "MetaMorph": "W303 day2_w{c}{dye}_s{p}_t{t}",
    "MetaMorph, own words": "exp_w{c}{word}_s{p}_t{t}",
    "MetaXpress": "TimePoint_{t}/ZStep_{z}/plate_C0{p}_s1_w{c}"
    + GUID.replace("{t}", "{z}{p}").replace("3A1F7", "3A1F"),
    "MetaXpress, rows": "TimePoint_{t}/plate_{row}02_w{c}",
    "NIS-Elements": "yeastt{t:02}xy{p}z{z}c{c}",
    "NIS-Elements, jobs": "Time{t:05}_Point{p:04}_Channel{dye}_Seq{n:04}",
    "ZEN": "Experiment-12_s{p}t{t:02}z{z}c{c}_ORG",
    "ZEN, old": "exp_b0v0t{t}z{z}c{c}x0-1388y0-1040_m{p}",
    "LAS X": "Project_Position{p:03}_t{t:02}_z{z}_ch{c:02}",
    "Leica Matrix": "I--L00{t:02}--S00--U0{p}--V00--J08--E00--O01--X00--Y00--T{t:04}--Z0{z}--C0{c}",
    "Olympus": "s_C00{c}Z00{z}T{t:03}",
    "Harmony": "r02c0{p}f01p0{z}-ch{c}sk{t}fk1fl1",
    "CellVoyager": "Plate_B03_T{t:04}F00{p}L01A0{c}Z0{z}C0{c}",
    "ArrayScan": "HCS_160701i3t{t:03}{row}01f00d{c}",
    "IN Cell": "{row} - 02(fld 1 wv {dye} - {dye} z {z} time {t} - {t}000 ms)",
    "ScanR": "{row}1--W0000{p}--P00001--Z0000{z}--T{t:05}--{dye}",
    "Gen5": "{row}1_02_{c}_1_{dye}_{t:03}",
    "Bio-Formats": "exp.nd2 - T={t} Z={z} C={c}",
    "with a clock": "s{p}_t{t}_{dye}_20240101_12{t:02}{p}{c}",
    "by hand": "{strain}_{dye}_frame-{t}",
    "by hand, folders": "{dye}/pos{p}_t{t}",
    "phyloCell": "exp-pos{p}-ch{c}-{t:03}",
}


@pytest.mark.parametrize("program", NAMES)
def test_every_program_s_names_give_each_plane_its_place(tmp_path, program):
    name = NAMES[program]
    positions = (1, 2) if any(key in name for key in ("{p", "{row", "{strain")) else (1,)
    times, slices = (1, 2, 10), (1, 2) if "{z" in name else (1,)
    planes = {}
    for n, (p, t, c, z) in enumerate(itertools.product(positions, times, (1, 2), slices)):
        words = {"dye": ("BF", "Cy5")[c - 1], "word": ("Lamp", "Whi5 low power")[c - 1]}
        words |= {"row": "BC"[p - 1], "strain": ("mutant", "wild")[p - 1]}
        planes[name.format(p=p, t=t, c=c, z=z, n=n, **words) + ".tif"] = (
            1000 * p + 10 * t + 2 * c + z
        )
    write_planes(tmp_path, planes)
    assert len(find_experiment([tmp_path]).positions) == len(positions)
    for series, p in enumerate(positions):
        source = open_image(tmp_path, series=series, volume=False)
        expected = [[1000 * p + 10 * t + 2 * c + z for c in (1, 2)] for t in times for z in slices]
        assert values(source) == expected
        assert source.numbers == times
        assert "3 time points, 2 channels" in source.notes[0]
        assert "Frames 3 to 9 are missing" in source.notes[1]
    if "{dye" in name and program != "IN Cell":
        assert source.channel_names == ("BF", "Cy5")


@pytest.mark.parametrize(
    ("names", "numbers", "times"),
    [
        ("img7 img8 img10", (7, 8, 10), ()),
        ("t0 t5 t10", (0, 5, 10), ()),
        ("a_0min a_30min a_2h", (0, 1, 2), (0, 1800, 7200)),
        ("a_t0.5h a_t0.75h a_t2h", (0, 1, 2), (0, 900, 5400)),
        ("20241231_235900 20250101_000000 20250101_000230", (0, 1, 2), (0, 60, 210)),
        ("V_A1_1_00d00h00m V_A1_1_00d12h00m V_A1_1_01d00h00m", (0, 1, 2), (0, 43200, 86400)),
        ("a_1700000000 a_1700000061 a_1700000119", (0, 1, 2), ()),
        ("t1_12-00-03 t2_12-05-01 t3_12-10-02", (1, 2, 3), ()),
    ],
)
def test_frames_have_the_numbers_and_times_of_their_names(tmp_path, names, numbers, times):
    write_planes(tmp_path, {f"{name}.tif": value for value, name in enumerate(names.split())})
    source = open_image(tmp_path)
    assert (values(source), source.numbers, source.times) == ([[0], [1], [2]], numbers, times)
    assert any("missing" in note for note in source.notes) == (numbers == (7, 8, 10))


@pytest.mark.parametrize(
    "names",
    [
        "a_0_0 a_0_1 a_1_0 a_1_1",
        "alpha beta gamma",
        "one_t1 one_t2 two_t1 two_t2",
        "a1_t1 a1_t2 a2_t1 a2_t2",
        "A01_1 A01_2 B01_1 B01_2",
        "drug_2h_t1 drug_2h_t2 drug_4h_t1 drug_4h_t2",
        "z1_1 z1_2 z2_1 z2_2",
        "BF_0 GFP_1 BF_2 GFP_3",
    ],
)
def test_names_that_can_mean_several_things_ask_for_a_pattern(tmp_path, names):
    write_planes(tmp_path, {f"{name}.tif": 0 for name in names.split()})
    with pytest.raises(InputError, match=r"--pattern '.*{"):
        open_image(tmp_path)


@pytest.mark.parametrize("names", ["A01 A02 B01", "x_s1 x_s2 x_s3", "z1 z2 z3", "BF GFP RFP"])
def test_what_is_labelled_otherwise_is_never_time(tmp_path, names):
    write_planes(tmp_path, {f"{name}.tif": 0 for name in names.split()})
    assert "T" not in open_image(tmp_path, series=0).axes


def test_a_pattern_settles_it_from_an_argument_or_a_file(tmp_path):
    planes = {f"run {p}/a_{c}_{t}.tif": 100 * p + 10 * t + c for p, t, c in np.ndindex(2, 3, 2)}
    write_planes(tmp_path, planes | {"run 0/overview.tif": 0})
    pattern = "run {position}/a_{channel}_{t}.tif"
    expected = [[100, 101], [110, 111], [120, 121]]
    assert values(open_image(tmp_path, pattern=pattern, series=1)) == expected
    (tmp_path / "cgseg-pattern.txt").write_text(pattern + "\r\n", "utf-16")
    assert values(source := open_image(tmp_path, series=1)) == expected
    assert "overview.tif" in source.notes[-1]
    for wrong, cause in (
        ("*/b_{t}", "No name"),
        ("*/a_*_{t}", "does not tell"),
        ("{x}", "must mark"),
    ):
        with pytest.raises(InputError, match=cause):
            open_image(tmp_path, pattern=wrong)


def test_a_rare_channel_and_an_abrupt_end_lose_only_what_is_missing(tmp_path):
    planes = {f"e_w1BF_t{t}.tif": t for t in range(5)} | {
        f"e_w2GFP_t{t}.tif": 10 + t for t in (0, 2, 4)
    }
    write_planes(tmp_path, planes | {"overview.tif": 0, "e_w1BF_thumb_t0.tif": 0})
    (tmp_path / "e_w2GFP_t4.tif").write_bytes(b"II*\0")
    (tmp_path / "e_w1BF_t5.tif").touch()
    source = open_image(tmp_path)
    assert values(source) == [[0, 10], [1, None], [2, 12], [3, None], [4, None]]
    assert [source.has(frame, 1) for frame in range(3)] == [True, False, True]
    for words in ("GFP is missing in frames 1, 3 to 4", "e_w1BF_t5.tif", "overview.tif"):
        assert words in " ".join(source.notes)


def test_files_bring_their_own_slices_or_frames(tmp_path):
    stack = np.arange(5, dtype="u2")[:, None, None] + np.zeros(SHAPE, "u2")
    source = open_image(write_planes(tmp_path / "a", {f"t{t}.tif": stack + 10 * t for t in (0, 1)}))
    assert (source.label_axes, source.read(1)[:, 0, 0].tolist()) == ("TZYX", [10, 11, 12, 13, 14])
    source = open_image(write_planes(tmp_path / "b", {"x_BF.tif": stack, "x_GFP.tif": stack + 10}))
    assert values(source) == [[t, 10 + t] for t in range(5)]
    write_planes(tmp_path / "b", {"x_GFP.tif": stack[:2]})
    with pytest.raises(InputError, match=r"x_GFP.tif is uint16 of shape \(2,"):
        open_image(tmp_path / "b")


def test_metamorph_s_tags_give_names_times_and_pixel_size(tmp_path):
    for t, (w, name) in itertools.product(range(3), enumerate(("Trans", "FITC"))):
        props = [("spatial-calibration-state", "bool", "on"), ("_IllumSetting_", "string", name)]
        props += [(f"spatial-calibration-{axis}", "float", 0.16) for axis in "xy"]
        props += [("spatial-calibration-units", "string", "um")]
        props += [("acquisition-time-local", "time", f"20240709 13:0{t * t}:0{w}.500")]
        xml = "".join('<prop id="{}" type="{}" value="{}"/>'.format(*prop) for prop in props)
        about = f"<MetaData><PlaneInfo>{xml}</PlaneInfo></MetaData>"
        tifffile.imwrite(
            tmp_path / f"e_w{w}_t{t}.TIF",
            np.zeros(SHAPE),
            description=about,
            software="MetaSeries",
            metadata=None,
        )
    source = open_image(tmp_path)
    assert (source.channel_names, source.spacing) == (("Trans", "FITC"), (0.16, 0.16))
    assert source.times == (0, 60, 240)


def test_micro_manager_s_unfinished_log_gives_names_times_and_pixel_size(tmp_path):
    log = {"Summary": {"PixelSize_um": 0.2, "Interval_ms": 1000, "ChNames": ["GFP", "Phase"]}}
    for t, c in np.ndindex(3, 2):
        name = f"img_channel00{c}_position000_time00000000{t}_z000.tif"
        write_planes(tmp_path, {name: t})
        log[f"Metadata-Default/{name}"] = {"ElapsedTime-ms": 300 + 1100 * t + c, "ChannelIndex": c}
    (tmp_path / "metadata.txt").write_text(json.dumps(log)[:-1] + ",\n")
    source = open_image(tmp_path)
    assert (source.spacing, source.times) == ((0.2, 0.2), (0, 1.1, 2.2))
    assert source.channel_names == ("GFP", "Phase")


def test_assembling_reads_no_pixels(tmp_path, monkeypatch):
    write_planes(tmp_path, {f"s{p}_c{c}_t{t}.tif": 0 for p, c, t in np.ndindex(2, 2, 4)})
    monkeypatch.delattr(PlaneArray, "__getitem__")
    assert open_image(tmp_path, series=1).label_shape == (4, *SHAPE)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("TD|Phase|BF_60x|TL Brightfield|DIA-DIC|T-PMT|Ph2|Gray--TL-BF--EMP|CamPhase|Trans", True),
        (
            "5-FAM/pH 9.0|pHluorin|tdTomato|GFP-PH|Transferrin|Super Bright 436|PC3 GFP",
            False,
        ),
    ],
)
def test_a_dye_is_not_taken_for_transmitted_light(names, expected):
    assert [name for name in names.split("|") if is_transmitted(name) != expected] == []


@pytest.mark.parametrize("glow", [0, 4, 200])
def test_of_unnamed_channels_the_bright_field_is_known_by_its_look(tmp_path, glow):
    image, masks = colony()
    light = 1 - np.hypot(*np.indices(image.shape) - 64) / 400
    noise = np.random.default_rng(0).normal(0, 3, image.shape)
    fluorescence = light * (100 + glow * (masks > 0)) + noise
    write_planes(tmp_path, {"a_c0.tif": fluorescence, "a_c1.tif": light * image})
    assert choose_channel(open_image(tmp_path)) == 1
    write_planes(tmp_path, {"a_c1.tif": 100 + 50 * (masks % 2) + noise[::-1]})
    with pytest.raises(InputError, match="--channel"):
        choose_channel(open_image(tmp_path))
