"""The built-in human skeletons, and recognising one from part names."""

from collections.abc import Iterable
from itertools import pairwise

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.skeleton import Skeleton


def _skeleton(name: str, parts: str, chains: str, global_parts: str = "neck") -> Skeleton:
    """Build a skeleton from chains of joined parts, in which ``*`` stands for either side."""
    bare = Skeleton(tuple(parts.split()))
    edges = [
        (bare.index(first), bare.index(second))
        for side in "lr"
        for chain in chains.replace("*", f"{side}_").split(",")
        for first, second in pairwise(chain.split())
    ]
    return Skeleton(bare.parts, tuple(edges), tuple(global_parts.split()), name)


_ARM = "*shoulder *elbow *wrist"
_LEG = "*hip *knee *ankle"
_FACE = "nose *eye *ear"
_OPENPOSE_ARMS = "Neck RShoulder RElbow RWrist LShoulder LElbow LWrist"
_OPENPOSE_LEGS = "RHip RKnee RAnkle LHip LKnee LAnkle"
_OPENPOSE_FACE = "REye LEye REar LEar"

PAPER_14 = _skeleton(
    "mpii14",
    "r_ankle r_knee r_hip l_hip l_knee l_ankle r_wrist r_elbow r_shoulder "
    "l_shoulder l_elbow l_wrist neck head_top",
    f"neck head_top, neck {_ARM}, *shoulder {_LEG}",
)
COCO_17 = _skeleton(
    "coco17",
    "nose left_eye right_eye left_ear right_ear left_shoulder right_shoulder left_elbow "
    "right_elbow left_wrist right_wrist left_hip right_hip left_knee right_knee "
    "left_ankle right_ankle",
    f"{_FACE}, *ear {_ARM}, *shoulder {_LEG}, l_shoulder r_shoulder, l_hip r_hip",
    # Between them these survive a turned back, a profile and a picture cut at the chest.
    "left_shoulder right_shoulder nose left_hip right_hip",
)
OPENPOSE_15 = _skeleton(
    "openpose15",
    f"Head {_OPENPOSE_ARMS} {_OPENPOSE_LEGS} Chest",
    f"neck head, neck {_ARM}, neck chest {_LEG}",
)
OPENPOSE_18 = _skeleton(
    "openpose18",
    f"Nose {_OPENPOSE_ARMS} {_OPENPOSE_LEGS} {_OPENPOSE_FACE}",
    f"neck {_FACE}, neck {_ARM}, neck {_LEG}",
)
OPENPOSE_25 = _skeleton(
    "openpose25",
    f"Nose {_OPENPOSE_ARMS} MidHip {_OPENPOSE_LEGS} {_OPENPOSE_FACE} "
    "LBigToe LSmallToe LHeel RBigToe RSmallToe RHeel",
    f"neck {_FACE}, neck {_ARM}, neck midhip {_LEG} *bigtoe *smalltoe, *ankle *heel",
)
_COCO_ORDER = (
    "Nose LEye REye LEar REar LShoulder RShoulder LElbow RElbow LWrist RWrist "
    "LHip RHip LKnee RKnee LAnkle RAnkle"
)
_FOOT = "*bigtoe *smalltoe, *ankle *heel"
OPENPOSE_25B = _skeleton(
    "openpose25b",
    f"{_COCO_ORDER} UpperNeck HeadTop LBigToe LSmallToe LHeel RBigToe RSmallToe RHeel",
    f"neck headtop, neck {_FACE}, neck {_ARM}, *shoulder {_LEG} {_FOOT}",
)
HALPE_26 = _skeleton(
    "halpe26",
    f"{_COCO_ORDER} Head Neck Pelvis LBigToe RBigToe LSmallToe RSmallToe LHeel RHeel",
    f"neck head, neck {_FACE}, neck {_ARM}, neck pelvis {_LEG} {_FOOT}",
)
HUMAN_SKELETONS = {
    each.name: each
    for each in (PAPER_14, OPENPOSE_15, COCO_17, OPENPOSE_18, OPENPOSE_25, OPENPOSE_25B, HALPE_26)
}
FROM_NAMES = "custom"
"""Asks for a skeleton of exactly the names in a file, whatever they resemble."""


def closest_human(names: Iterable[str]) -> Skeleton:
    """Return the smallest built-in skeleton among those that know the most of the names."""
    names = list(names)
    return max(
        HUMAN_SKELETONS.values(),
        key=lambda skeleton: sum(skeleton.find(name) is not None for name in names),
    )


def named_skeleton(name: str) -> Skeleton:
    """Return a built-in skeleton by its name."""
    if name.lower() not in HUMAN_SKELETONS:
        raise InputError(
            f"unknown skeleton {name!r}; give a skeleton file or one of "
            f"{', '.join([*HUMAN_SKELETONS, FROM_NAMES])}"
        )
    return HUMAN_SKELETONS[name.lower()]


def file_skeleton(parts: Iterable[str], edges: Iterable[tuple[int, int]]) -> Skeleton:
    """Build the skeleton that a file defines; a built-in one gets its usual limbs and centre."""
    own = Skeleton(tuple(parts), tuple(edges))
    human = closest_human(own.parts)
    order = [own.find(name) for name in human.parts]
    if None in order or len(order) != len(own.parts):
        return own
    limbs = [(own.index(human.parts[a]), own.index(human.parts[b])) for a, b in human.edges]
    return Skeleton(own.parts, tuple(limbs), human.global_parts, human.name)
