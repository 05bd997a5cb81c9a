"""Every way of saving an image gives back its pixels, its axes and its pixel size."""

import sys

import dask.array as da
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import stem
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.files import count_in_file
from napari_cgseg.io.images.masks import open_labels
from napari_cgseg.io.images.reading import open_image

PIXELS = np.random.default_rng(0).integers(0, 256, (5, 3, 2, 24, 32), dtype=np.uint8)  # TZCYX
MOVIE = PIXELS[:, 0, 0] // 2 + PIXELS[0, 1, 0] // 2  # its frames resemble each other
GREY = MOVIE[0]


@pytest.fixture
def tiff(tmp_path):
    def write(data, name="image.tif", **options):
        tifffile.imwrite(tmp_path / name, data, **{"photometric": "minisblack"} | options)
        return tmp_path / name

    return write


def frames(source):
    channel = choose_channel(source)
    return np.array([source.read(frame, channel) for frame in range(source.n_frames)])


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2", ">i2", "i4", "f2", ">f4", "f8"])
@pytest.mark.parametrize("options", [{}, {"compression": "lzw"}, {"tile": (16, 16)}])
def test_tiff_encodings_keep_the_values(tiff, dtype, options):
    source = open_image(tiff(MOVIE.astype(dtype), **options))
    np.testing.assert_array_equal(frames(source), MOVIE)
    assert source.read().dtype.isnative


@pytest.mark.parametrize("bands", [3, 4])
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_sixteen_bit_grey_saved_as_colour_keeps_its_depth(tmp_path, tiff, suffix, bands):
    deep = GREY.astype(np.uint16) * 3  # would be nearly black if cut to its upper 8 bits
    colour = np.dstack([deep] * 3 + [np.full_like(deep, 65535)] * (bands - 3))
    imagecodecs.imwrite(tmp_path / "image.png", colour)
    tiff(colour, photometric="rgb")
    np.testing.assert_array_equal(frames(open_image(tmp_path / f"image.{suffix}")), [deep])


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp"])
def test_a_palette_is_applied_to_images_but_not_to_labels(tmp_path, suffix):
    levels = np.random.default_rng(1).permutation(256).astype(np.uint8)
    picture = Image.fromarray(GREY)
    picture.putpalette(np.repeat(levels, 3).tobytes())
    picture.save(path := tmp_path / f"image.{suffix}")
    np.testing.assert_array_equal(frames(open_image(path)), [levels[GREY]])
    np.testing.assert_array_equal(open_labels(path, as_stored=True).read(), GREY)


def test_coloured_masks_give_one_id_a_colour(tmp_path):
    colours = np.array([[0, 0, 0], [255, 0, 0], [0, 255, 0]], np.uint8)
    Image.fromarray(colours[GREY % 3]).save(tmp_path / "masks.png")
    np.testing.assert_array_equal(
        open_labels(tmp_path / "masks.png", as_stored=True).read(), GREY % 3
    )


def test_content_counts_for_more_than_the_suffix(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "really a png.tif", format="png")
    np.testing.assert_array_equal(open_image(tmp_path / "really a png.tif").read(), GREY)


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_hyperstacks_take_axes_names_and_sizes_from_metadata(tiff, flavour):
    if flavour == "imagej":
        about = {"axes": "TZCYX", "unit": "micron", "spacing": 0.5, "finterval": 2, "tunit": "min"}
        about["Labels"] = ["GFP", "Phase"] * 15
        path = tiff(PIXELS, imagej=True, resolution=(8, 8), metadata=about)
    else:
        about = {"axes": "TCZYX", "Channel": {"Name": ["GFP", "Phase"]}, "TimeIncrement": 120}
        about |= {"PhysicalSizeX": 125, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.125}
        path = tiff(PIXELS.swapaxes(1, 2), ome=True, metadata=about | {"PhysicalSizeZ": 0.5})
    source = open_image(path)
    assert (source.label_axes, source.n_frames, source.notes) == ("TZYX", 5, ())
    assert (source.spacing, source.interval) == ((0.5, 0.125, 0.125), 120)
    np.testing.assert_array_equal(frames(source), PIXELS[:, :, 1])
    np.testing.assert_array_equal(source.read_channels(3), PIXELS[3].swapaxes(0, 1))
    slices = open_image(path, volume=False, pixel_size=2)
    assert (slices.n_frames, slices.position(4), slices.spacing) == (15, {"T": 1, "Z": 1}, (2, 2))
    np.testing.assert_array_equal(slices.read(4, 0), PIXELS[1, 1, 0])


def test_dots_per_inch_are_not_a_pixel_size(tiff):
    assert open_image(tiff(GREY, resolution=(300, 300), resolutionunit="INCH")).spacing is None
    calibrated = tiff(GREY, resolution=(1e5, 1e5), resolutionunit="CENTIMETER")
    assert open_image(calibrated).spacing == (0.1, 0.1)


@pytest.mark.parametrize("shape", [(1, 24, 32), (1, 1, 1, 24, 32), (24, 32, 1), (1, 24, 32, 1)])
def test_axes_of_length_one_mean_nothing(tiff, shape):
    for image in (GREY.reshape(shape), tiff(GREY.reshape(shape))):
        source = open_image(image)
        assert (source.label_axes, source.notes) == ("YX", ())
        np.testing.assert_array_equal(source.read(), GREY)


@pytest.mark.parametrize("channels_last", [False, True])
def test_channels_are_asked_for_and_never_taken_for_depth(tiff, channels_last):
    planes = [GREY, MOVIE[1] // 8]
    data = np.dstack([*planes, PIXELS[2, 2, 0]]) if channels_last else np.stack(planes)
    for image in (data, da.from_array(data), tiff(data)):
        source = open_image(image, volume=True)
        assert source.label_axes == "YX"
        with pytest.raises(InputError, match="--channel"):
            choose_channel(source)
        with pytest.raises(InputError, match="no channel 7"):
            choose_channel(source, 7)
        np.testing.assert_array_equal(source.read(0, choose_channel(source, "1")), planes[1])


def test_the_only_channel_that_shows_something_is_chosen(tiff):
    empty = np.zeros_like(GREY)
    source = open_image(tiff(np.dstack([empty, GREY, empty]), photometric="rgb"))
    assert choose_channel(source) == choose_channel(source, "Green") == 1


@pytest.mark.parametrize("pages", [2, 3, 5])
@pytest.mark.parametrize("appended", [False, True])
def test_pages_without_metadata_are_frames_and_say_so(tiff, pages, appended):
    if appended:
        for page in MOVIE[:pages]:
            path = tiff(page, append=True)
    else:
        path = tiff(MOVIE[:pages], metadata=None)
    source = open_image(path)
    assert source.label_axes == "TYX"
    assert "frames" in source.notes[0]
    assert "--axes" in source.notes[0]
    np.testing.assert_array_equal(frames(source), MOVIE[:pages])
    volume = open_image(path, "zyx")
    assert (volume.n_frames, volume.notes) == (1, ())
    np.testing.assert_array_equal(volume.read(), MOVIE[:pages])


def test_three_planes_that_tifffile_called_colours_go_by_their_content(tiff):
    planar = {"photometric": "rgb", "planarconfig": "separate"}
    assert open_image(tiff(MOVIE[:3], **planar)).axes == "TYX"
    assert open_image(tiff(np.stack([GREY] * 3), **planar)).axes == "CYX"
    assert open_image(tiff(PIXELS[:3, 0, 0], **planar)).axes == "CYX"


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (PIXELS[:, :, 0], {}, "--axes"),
        (MOVIE, {"axes": "YX"}, "one letter for each axis"),
        (MOVIE, {"axes": "YYX"}, "letters of TZCYX"),
        (GREY, {"pixel_size": -1}, "pixel size"),
        (GREY[0], {}, "rows and columns"),
        (GREY.astype(complex), {}, "real numbers"),
        (np.broadcast_to(0, (2 * 10**6, 8, 8)), {}, "limit is 1,000,000"),
    ],
)
def test_unusable_arrays_and_settings_name_their_cause(image, options, cause):
    with pytest.raises(InputError, match=cause):
        open_image(image, **options)


def test_only_the_frame_asked_for_is_computed():
    computed = []

    def block(chunk, block_id=None):
        computed.append(block_id[0])
        return chunk

    lazy = da.from_array(MOVIE, chunks=(1, -1, -1)).map_blocks(block, meta=MOVIE[:0])
    np.testing.assert_array_equal(open_image(lazy).read(3), MOVIE[3])
    assert computed == [3]


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"ome": True}, {"compression": "zlib"}])
@pytest.mark.parametrize("share", [0.001, 0.3, 0.6, 0.85])
def test_a_cut_off_movie_is_never_read_as_a_shorter_one(tiff, options, share):
    path = tiff(MOVIE, **options)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(InputError, match="cut off"):
        frames(open_image(path))


def test_stage_positions_are_separate_series(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "plate.ome.tif") as writer:
        for index, size in enumerate((0.1, 0.2)):
            about = {"axes": "YX", "PhysicalSizeX": size, "PhysicalSizeY": size}
            writer.write(MOVIE[index], metadata=about)
    assert count_in_file(path) == 2
    with pytest.raises(InputError, match="--series"):
        open_image(path)
    second = open_image(path, series=1)
    assert second.spacing == (0.2, 0.2)
    np.testing.assert_array_equal(second.read(), MOVIE[1])


def test_a_folder_is_a_movie_in_natural_order(tmp_path, tiff):
    for number, frame in zip((1, 2, 10), MOVIE, strict=False):
        tiff(frame, f"t{number}.tif")
    tiff(GREY, "t1_masks.tif")
    (tmp_path / "._t1.tif").write_bytes(b"\0\5\x16\7")
    np.testing.assert_array_equal(frames(open_image(tmp_path)), MOVIE[:3])


def test_a_missing_reader_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioio_nd2", None)
    (tmp_path / "movie.ND2").touch()
    with pytest.raises(InputError, match="pip install bioio bioio-nd2"):
        open_image(tmp_path / "movie.ND2")


@pytest.mark.parametrize("kind", ["nd2", "lif"])
def test_a_damaged_microscope_file_gets_one_line(tmp_path, kind):
    pytest.importorskip(f"bioio_{kind}")
    (tmp_path / f"movie.{kind}").write_bytes(PIXELS.tobytes())
    with pytest.raises(InputError, match=f"damaged, or is no {kind.upper()} image"):
        open_image(tmp_path / f"movie.{kind}")


def test_ome_zarr_is_read_through_bioio(tmp_path):
    writers = pytest.importorskip("bioio_ome_zarr.writers")
    data = PIXELS[:, :1].swapaxes(1, 2)
    writers.OMEZarrWriter(
        str(path := tmp_path / "movie.ome.zarr"),
        data.shape,
        data.dtype,
        physical_pixel_size=[1, 1, 1, 200, 200],
        axes_units=["minute", None, "nanometer", "nanometer", "nanometer"],
        channels=[writers.Channel(label=name, color="FFFFFF") for name in ("GFP", "BF")],
    ).write_full_volume(data)
    source = open_image(path)
    assert (source.label_axes, source.spacing, source.interval) == ("TYX", (0.2, 0.2), 60)
    np.testing.assert_array_equal(frames(source), PIXELS[:, 0, 1])


def test_czi_is_read_through_bioio(tmp_path):
    pytest.importorskip("bioio_czi")
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi(str(path := tmp_path / "movie.czi")) as writer:
        for time, frame in enumerate(MOVIE):
            writer.write(frame[..., None].copy(), plane={"T": time, "C": 0, "Z": 0})
        writer.write_metadata(scale_x=2e-7, scale_y=2e-7, channel_names={0: "Bright"})
    source = open_image(path)
    assert (source.label_axes, source.spacing) == ("TYX", (0.2, 0.2))
    np.testing.assert_array_equal(frames(source), MOVIE)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("a.ome.TIF", "a"), ("p.json.gz", "p"), ("glucose 0.5.tif", "glucose 0.5"), ("x.dat", "x")],
)
def test_a_name_loses_its_extensions_only(name, expected):
    assert stem(name) == expected
