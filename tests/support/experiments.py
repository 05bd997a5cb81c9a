"""Small experiments, saved as microscopes save them."""

from collections import defaultdict

import numpy as np
import tifffile

SHAPE = (6, 8)


def write_planes(folder, planes):
    """Write a file for each name, which is filled with its value, or holds its array."""
    for name, plane in planes.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(folder / name, plane if np.ndim(plane) else np.full(SHAPE, plane, "u2"))
    return folder


def write_ome_set(folder, images, sizes, channels=("BF",), times=None, metadata_in=None):
    """Write OME-TIFFs. Each of ``images`` maps (t, c, z) to the name of a file and a plane."""
    pages, described = defaultdict(list), ""
    for number, planes in enumerate(images):
        inner = "".join(f'<Channel ID="Channel:{c}" Name="{c}"/>' for c in channels)
        for (t, c, z), (name, plane) in planes.items():
            plane = plane if np.ndim(plane) else np.full(SHAPE, plane)
            inner += f'<TiffData IFD="{len(pages[name])}" FirstT="{t}" FirstC="{c}" FirstZ="{z}">'
            inner += f'<UUID FileName="{name}">urn:uuid:{name}</UUID></TiffData>'
            pages[name].append(plane.astype("u2"))
        for t, time in (times or {}).items():
            inner += f'<Plane TheT="{t}" TheC="0" TheZ="0" DeltaT="{time}" DeltaTUnit="ms"/>'
        lengths = zip("TCZYX", (*sizes, *plane.shape), strict=True)
        about = " ".join(f'Size{axis}="{length}"' for axis, length in lengths)
        about += ' PhysicalSizeX="0.1" PhysicalSizeY="0.1"' + ' TimeIncrement="60"' * (not times)
        described += f'<Image ID="Image:{number}"><Pixels DimensionOrder="XYCZT" Type="uint16" '
        described += f"{about}>{inner}</Pixels></Image>"
    start = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"'
    folder.mkdir(parents=True, exist_ok=True)
    if metadata_in is not None and metadata_in not in pages:
        (folder / metadata_in).write_text(f"{start}>{described}</OME>")
    for name, planes in pages.items():
        pointer = f'<BinaryOnly MetadataFile="{metadata_in}"/>'
        body = described if metadata_in in (None, name) else pointer
        xml = f'{start} UUID="urn:uuid:{name}">{body}</OME>'
        options = {"photometric": "minisblack", "metadata": None, "ome": False}
        tifffile.imwrite(folder / name, np.stack(planes), description=xml, **options)
    return folder


def values(source):
    """Return the one value of each frame and channel; None where it is absent."""
    corners = (
        source.read_channels(frame).T.reshape(-1, len(source.channel_names))[0]
        for frame in range(source.n_frames)
    )
    return [[None if np.isnan(value) else int(value) for value in each] for each in corners]
