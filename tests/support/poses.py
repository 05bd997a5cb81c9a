"""Small scenes and files for the tests of poses."""

import json
import pickle

import h5py
import numpy as np

from napari_cgseg import group_poses
from napari_cgseg.io.poses.reading import looks_like_detections
from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.humans import PAPER_14
from napari_cgseg.poses.bodies.individuals import PoseFrame, Poses
from napari_cgseg.poses.bodies.skeleton import Skeleton

# (row, column) of a person who faces us, 180 px tall; the left side is at positive columns.
_CENTRE = {
    "head_top": (0, 0),
    "nose": (17, 0),
    "neck": (31, 0),
    "chest": (62, 0),
    "midhip": (92, 0),
}
_LEFT = {
    **{"eye": (13, 4), "ear": (15, 9), "shoulder": (37, 19), "elbow": (65, 26), "wrist": (91, 28)},
    **{"hip": (92, 11), "knee": (133, 13), "ankle": (172, 13)},
    **{"bigtoe": (182, 15), "smalltoe": (181, 20), "heel": (177, 11)},
}
WORM = Skeleton(("snout", "collar", "belly", "rump", "tip"))


def people(skeleton=PAPER_14, columns=(100, 190, 300)):
    """Return (k, parts, 2) people standing side by side."""
    places = dict(_CENTRE)
    for name, (row, column) in _LEFT.items():
        places |= {f"l_{name}": (row, column), f"r_{name}": (row, -column)}
    by_index = {skeleton.find(name): place for name, place in places.items()}
    body = np.array([by_index[part] for part in range(len(skeleton.parts))], float)
    return np.array([body + np.array([40 + 7 * k, column]) for k, column in enumerate(columns)])


def worms(rng, count=3, spacing=90.0):
    """Return (k, 5, 2) gently bent animals that point any way."""
    angles = rng.uniform(0, 2 * np.pi, (count, 1)) + rng.normal(0, 0.25, (count, 5)).cumsum(axis=1)
    chain = (np.array([0, 12, 25, 20, 30]) * np.exp(1j * angles)).cumsum(axis=1)
    chain += 200 + 200j + spacing * 1j * np.arange(count)[:, None] - chain[:, 2:3]
    return np.dstack([chain.real, chain.imag]).round(1)


def candidates(points, number=0, score=0.9):
    """Return the points as a detector would: shuffled, and without their grouping."""
    person, part = np.nonzero(~np.isnan(points[..., 0]))
    order = np.random.default_rng(number).permutation(len(part))
    return Frame(points[person, part][order], part[order], np.full(len(part), score), number)


def detections_of(skeleton, *scenes):
    return Detections(skeleton, [candidates(points, n) for n, points in enumerate(scenes)])


def poses_of(skeleton, *scenes):
    frames = []
    for number, points in enumerate(scenes):
        ones = np.ones(points.shape[:2])
        frames.append(PoseFrame(points, ones, np.arange(len(points)), ones[:, 0], number))
    return Poses(skeleton, tuple(frames))


def assert_same_individuals(found, expected):
    """Compare (k, parts, 2) arrays, whatever the order of the individuals."""
    found, expected = (p[np.argsort(np.nanmean(p[..., 1], axis=1))] for p in (found, expected))
    np.testing.assert_allclose(found, expected, atol=0.01)


def csv_text(points, names=PAPER_14.parts):
    rows = [
        f"0,{name},{x:.1f},{y:.1f},0.9"
        for person in points
        for name, (y, x) in zip(names, person, strict=True)
    ]
    return "\n".join(["frame,part,x,y,score", *rows, ""])


def triples(person, score=0.9):
    """Return flat x, y, score, with zeros for an absent part."""
    table = np.column_stack([person[:, ::-1], np.full(len(person), score)])
    return np.where(np.isnan(person[:, :1]), 0, table).ravel().tolist()


def deeplabcut_content(scenes, landmark=True):
    """Return the content of a ``_full.pickle`` of worms, with all pairs of parts as edges."""
    graph = np.column_stack(np.triu_indices(5, 1)).tolist()
    names = [*WORM.parts, *["feeder"] * landmark]
    content = {"metadata": {"all_joints_names": names, "PAFgraph": graph, "nframes": 999}}
    for number, points in enumerate(scenes):
        places = [*points[..., ::-1].transpose(1, 0, 2), *[np.array([[5.0, 5.0]])] * landmark]
        affinity = 0.02 + 0.5 * np.eye(len(points), dtype=np.float16)
        content[f"frame{number:03d}"] = {
            "coordinates": (places,),
            "confidence": [np.ones((len(xy), 1), np.float16) for xy in places],
            "costs": {edge: {"m1": affinity.copy()} for edge in range(len(graph))},
        }
    return content


def deeplabcut_csv(rows, coordinates=("x", "y", "likelihood")):
    """Return a table of the worms w0, w1 and so on; ``rows`` maps labels to their points."""
    count = len(next(iter(rows.values())))
    columns = [("me", f"w{k}", p, c) for k in range(count) for p in WORM.parts for c in coordinates]
    lines = list(zip(("scorer", "individuals", "bodyparts", "coords"), *columns, strict=True))
    for label, points in rows.items():
        table = np.dstack([points[..., ::-1], np.full(points.shape[:2], 0.9)])
        lines.append((label, *table[..., : len(coordinates)].ravel()))
    return "".join(",".join(map(str, line)).replace("nan", "") + "\n" for line in lines)


def write_slp(path, videos, tracks=("female", "male", "pup")):
    """Write worms: ``videos`` maps each name, or tuple of pictures, to its points by frame."""
    import sleap_io

    skeleton, named = sleap_io.Skeleton(list(WORM.parts)), list(map(sleap_io.Track, tracks))
    frames = []
    for name, scenes in videos.items():
        about = {} if isinstance(name, str) else {"filename": name[0], "filenames": list(name)}
        filename = about.get("filenames", name)
        video = sleap_io.Video(filename, backend_metadata=about, open_backend=False)
        for number, points in scenes.items():
            instances = [
                sleap_io.PredictedInstance.from_numpy(
                    one[:, ::-1], skeleton, np.ones(5), 0.75, track
                )
                for one, track in zip(points, named, strict=False)
                if not np.isnan(one).all()
            ]
            frames.append(sleap_io.LabeledFrame(video, number, instances))
    sleap_io.save_slp(sleap_io.Labels(frames), str(path), verbose=False)
    return path


def assert_read_as(path, *expected, **arguments):
    """Group a file, compare each frame with (k, parts, 2) points, and return the result."""
    assert looks_like_detections(path)
    result = group_poses(path, **arguments)
    for frame, points in zip(result.poses.frames, expected, strict=True):
        assert_same_individuals(frame.points, points)
    return result


def votes_content(points, skeleton):
    """Return dense candidates: nine around each point, each voting for its neighbours."""
    image = {"image_id": 7, "part": [], "x": [], "y": [], "score": [], "votes": []}
    for person in points:
        for part, (y, x) in enumerate(person):
            near = np.flatnonzero(skeleton.hops[part] == 1)
            for down, right in np.ndindex(3, 3):
                votes = {str(other): person[other, ::-1].tolist() for other in near}
                row = (part, x + 3 * (right - 1), y + 3 * (down - 1), 0.8, votes)
                for key, value in zip(("part", "x", "y", "score", "votes"), row, strict=True):
                    image[key].append(value)
    return {"parts": list(skeleton.parts), "edges": skeleton.edges, "images": [image]}


def write_deepcut(path, points, reverse=False):
    person, part = np.nonzero(~np.isnan(points[..., 0]))
    first, second = np.triu_indices(len(part), 1)
    joined = np.where(person[first] == person[second], 0.9, 0.05)
    joins = np.column_stack([first, second, part[first], part[second], joined])
    other_parts = np.column_stack([first, second, (part[first] + 1) % 14, part[second], 1 - joined])
    arrays = {
        "coordinates-vertices": points[person, part, ::-1],
        "part-class-probabilities": 0.01 + 0.79 * np.eye(14)[part],
        "join-probabilities": np.vstack([other_parts, joins]),
    }
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values.T if reverse else values
            if reverse:
                file[name].attrs["reverse-shape"] = 1
    return path


def write(path, content):
    """Write text as it is, and anything else as a pickle or JSON, by the suffix."""
    if path.suffix == ".pickle":
        path.write_bytes(pickle.dumps(content))
    else:
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    return path
