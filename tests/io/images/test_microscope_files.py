"""Real files agree with their format's own library on axes, channels, pixel size and times."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile

from napari_cgseg.io.images.reading import find_experiment, open_image


@pytest.fixture
def files(shared_data):
    return shared_data / "files"


def assert_same_pixels(source, pixels, axes):
    """Compare every frame, read whole and channel by channel, with a library's array."""
    present = [axis for axis in "TCSZYX" if axis in axes]
    expected = pixels.transpose([axes.index(axis) for axis in present])
    expected = expected.reshape(source.n_frames, len(source.channel_names), *source.spatial_shape)
    assert source.label_axes == "".join(axis for axis in present if axis not in "CS")
    for frame in range(source.n_frames):
        np.testing.assert_array_equal(source.read_channels(frame), expected[frame])
    for channel, plane in enumerate(expected[-1]):
        np.testing.assert_array_equal(source.read(source.n_frames - 1, channel), plane)


def times(source):
    return [source.time(t) for t in range(source.n_frames)]


@pytest.mark.parametrize("name", ["cerevisiae", "multichannel", "timelapse", "zstack"])
def test_nd2(files, name):
    pytest.importorskip("bioio_nd2")
    source = open_image(path := files / f"example-{name}.nd2")
    with pytest.importorskip("nd2").ND2File(path) as file:
        assert_same_pixels(source, file.asarray(), "".join(file.sizes))
        assert source.channel_names == tuple(c.channel.name for c in file.metadata.channels)
        assert source.spacing == pytest.approx(file.voxel_size()[::-1][-len(source.spacing) :])
        if "T" in file.sizes:
            clock = np.array([event["Time [s]"] for event in file.events() if "T Index" in event])
            assert times(source) == pytest.approx(clock - clock[0], abs=1e-5)


def test_an_nd2_that_holds_fewer_frames_than_were_planned(files, monkeypatch):
    pytest.importorskip("bioio_nd2")
    kind = pytest.importorskip("nd2").ND2File
    with kind(path := files / "example-timelapse.nd2") as file:
        last, fewer = file.read_frame(19).copy(), file.attributes._replace(sequenceCount=20)
    monkeypatch.setattr(kind, "attributes", fewer)
    source = open_image(path)
    assert (source.n_frames, len(source.times)) == (20, 20)
    assert "of 53" in source.notes[0]
    np.testing.assert_array_equal(source.read(19), last)


@pytest.mark.parametrize("name", ["example-timelapse.nd2", "toxo.dv"])
def test_threads_read_one_file_at_once(files, name):
    pytest.importorskip(f"bioio_{name.rpartition('.')[2]}")
    source = open_image(files / name, volume=False)
    frames = [*range(source.n_frames)] * 3
    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal([*pool.map(source.read, frames)], [*map(source.read, frames)])


@pytest.mark.parametrize(("name", "filters"), [("8bit", 1), ("multichannel", 7)])
def test_czi_in_colour(files, name, filters):
    pytest.importorskip("bioio_czi")
    source = open_image(path := files / f"RGB-{name}.czi")
    with pytest.importorskip("pylibCZIrw.czi").open_czi(str(path)) as file:
        blue_first = np.array([file.read(plane={"C": c}) for c in range(filters)])
        scaling = file.metadata["ImageDocument"]["Metadata"]["Scaling"]["Items"]["Distance"]
    assert_same_pixels(source, blue_first[..., ::-1], "CYXS")
    assert source.channel_names[-1].endswith("blue")
    assert source.pixel_size["X"] == pytest.approx(1e6 * float(scaling[0]["Value"]))


@pytest.mark.parametrize("series", range(3))
@pytest.mark.parametrize("name", ["LeicaLASX_wavelength-sweep_example", "xz-example"])
def test_lif_with_wavelengths_or_vertical_scans(files, name, series):
    pytest.importorskip("bioio_lif")
    source = open_image(path := files / f"{name}.lif", series=series)
    with pytest.importorskip("liffile").LifFile(path) as file:
        image = file.images[series]
        ours = {"λ": "C", "Λ": "C"} | ({} if "Y" in image.sizes else {"Z": "Y"})
        assert_same_pixels(source, image.asarray(), "".join(ours.get(a, a) for a in image.sizes))
        steps = {ours.get(a, a): abs(at[1] - at[0]) for a, at in image.coords.items() if a != "C"}
        assert source.spacing == pytest.approx([1e6 * steps[a] for a in source.spatial_axes])
        assert times(source) == pytest.approx(list(image.coords.get("T", [None])))


def test_lif_mosaic(files):
    pytest.importorskip("bioio_lif")
    source = open_image(path := files / "PR2729_frameOrderCombinedScanTypes.lif")
    assert (times(source), source.spacing[0]) == ([0, 8.271], pytest.approx(6.228, abs=1e-3))
    with pytest.importorskip("liffile").LifFile(path) as file:
        tiles = file.images[0].asarray()  # TMZCYX
    np.testing.assert_array_equal(source.read(1, 1)[:, -63:, -63:], tiles[1, 0, :, 1, 1:, 1:])


def test_deltavision(files):
    pytest.importorskip("bioio_dv")
    source = open_image(files / "toxo.dv")
    with pytest.importorskip("mrc").DVFile(str(files / "toxo.dv")) as file:
        assert_same_pixels(source, np.array(file.asarray()), "CZYX")
        assert source.spacing == pytest.approx(file.voxel_size[::-1])
        assert source.channel_names == (f"{file.hdr.wave1} nm", f"{file.hdr.wave2} nm")


@pytest.mark.parametrize("position", range(2))
def test_micro_manager_stack(files, position):
    path = files / "181003_multi_pos_time_course_1_MMStack.ome.tif"
    source = open_image(path, series=position)
    with tifffile.TiffFile(path) as file:
        assert_same_pixels(source, file.asarray()[:, position], "TYX")
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"][position]["Pixels"]
    clock = np.array([plane["DeltaT"] for plane in pixels["Plane"]]) / 1000
    assert times(source) == pytest.approx(clock - clock[0])
    assert source.spacing == (pixels["PhysicalSizeY"], pixels["PhysicalSizeX"])


@pytest.mark.parametrize("kind", ["master", "companion"])
def test_ome_sets(files, kind):
    paths = sorted((files / "ome_multi_file" / kind).glob("*.tiff"))
    stack = np.array([tifffile.imread(path, is_ome=False) for path in paths])
    for path in (paths[2], paths[0].parent):
        assert_same_pixels(open_image(path), stack, "ZYX")


def test_imagexpress(files):
    labels = [each.label for each in find_experiment([files / "imagexpress"]).positions]
    assert labels == ["B02_s1", "B02_s2", "B03_s1", "B03_s2"]
    for series, label in enumerate(labels):
        source = open_image(files / "imagexpress", series=series)
        planes = [tifffile.imread(files / f"imagexpress/9987_{label}_w{w}.TIF") for w in (1, 2)]
        assert_same_pixels(source, np.array(planes), "CYX")
        assert (source.channel_names, source.spacing) == (("DAPI", "FITC"), (1.3672, 1.3672))
