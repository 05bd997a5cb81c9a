"""The sample: a simulated crowd crossing a square, seen by a simulated detector."""

from dataclasses import dataclass, replace

import numpy as np

from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.bodies.humans import PAPER_14
from napari_cgseg.poses.bodies.individuals import PoseFrame, Poses
from napari_cgseg.poses.simulation.detector import DetectorNoise, simulate_detections

SHAPE = (480, 854)
HORIZON = 150.0
_NOISE = DetectorNoise(jitter=0.04, misses=0.01, duplicates=0.3, mirrored=0.04, clutter=0.2)
_LIMB = 0.21
"""A long limb, as a share of a person's height."""


@dataclass(frozen=True)
class _Actor:
    """One person: where the feet start, the step a frame, the gesture, and relative height."""

    row: float
    column: float
    step: float
    gesture: str = "walk"
    height: float = 1.0


_CAST = (
    _Actor(318, 140, 4.0),
    _Actor(326, 665, -4.0, height=0.96),
    _Actor(338, 425, 0.0, "cheer"),
    _Actor(372, 790, 0.0, "wave", 0.97),
    _Actor(392, 50, 6.0, height=1.03),
    _Actor(420, 520, 0.0, "dance", 0.95),
    _Actor(448, 335, 0.0, "wave"),
    _Actor(452, 235, 0.0, "cheer", 0.68),
    _Actor(462, 725, -5.0, height=1.02),
)
"""From the back to the front, which is the order of drawing."""


def sample_crowd(frames: int = 8, seed: int = 0) -> tuple[np.ndarray, Detections, Poses]:
    """Simulate nine people in a square, with a detector's noisy candidates.

    Parameters
    ----------
    frames
        The length of the sequence.
    seed
        Changes the detector's errors and everyone's place in their movement.

    Returns
    -------
    backdrop : (frames, 480, 854, 3) uint8 array
        A drawing of each frame.
    detections : Detections
        Candidates of the paper's 14 parts, with jitter, duplicates, misses and false ones.
    truth : Poses
        The true skeletons.
    """
    from napari_cgseg.poses.simulation.drawing import draw_crowd

    detections, truth = simulate_crowd(frames, seed)
    return draw_crowd(truth, SHAPE, HORIZON), detections, truth


def simulate_crowd(frames: int = 8, seed: int = 0) -> tuple[Detections, Poses]:
    """Return the detections and truth of `sample_crowd`, without drawing it."""
    rng = np.random.default_rng(seed)
    phases = rng.uniform(0, 2 * np.pi, len(_CAST))
    heights = np.array([0.85 * (actor.row - HORIZON) * actor.height for actor in _CAST])
    seen, truth = [], []
    for number in range(frames):
        people = np.array(
            [
                _body(actor, phase + 0.6 * number) * height
                + (actor.row, actor.column + actor.step * number)
                for actor, phase, height in zip(_CAST, phases, heights, strict=True)
            ]
        )
        frame = simulate_detections(people, _LIMB * heights, PAPER_14, rng, _NOISE)[0]
        # Rounded as in the sample's CSV file, so that both give one result.
        positions, score = frame.positions.round(1), frame.score.round(3)
        frame = replace(frame, positions=positions, score=score, number=number)
        seen.append(frame.select(np.flatnonzero(((positions >= 0) & (positions < SHAPE)).all(1))))
        ones, ids = np.ones(people.shape[:2]), np.arange(len(people))
        truth.append(PoseFrame(people.round(1), ones, ids, ones[:, 0], number))
    return Detections(PAPER_14, seen), Poses(PAPER_14, tuple(truth))


def _body(actor: _Actor, phase: float) -> np.ndarray:
    """Return the 14 parts of a person of height 1, as (row, column) from between the feet."""
    beat, facing = np.sin(phase), np.sign(actor.step)
    lean = 0.06 * facing + (0.12 * beat if actor.gesture == "dance" else 0.0)
    width = 0.55 if facing else 1.0
    up, across = -_towards(-lean), _towards(np.pi / 2 - lean)
    points = {"neck": 0.335 * up, "head_top": 0.495 * up}
    for prefix, side in (("l_", 1.0), ("r_", -1.0)):
        upper_arm, forearm, thigh, shin = _angles(actor, side, phase)
        shoulder = 0.29 * up + side * width * 0.105 * across
        hip = side * width * 0.058 * across
        elbow, knee = shoulder + 0.165 * _towards(upper_arm), hip + 0.235 * _towards(thigh)
        wrist, ankle = elbow + 0.15 * _towards(forearm), knee + 0.23 * _towards(shin)
        names = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")
        for name, point in zip(names, (shoulder, elbow, wrist, hip, knee, ankle), strict=True):
            points[prefix + name] = point
    body = np.array([points[name] for name in PAPER_14.parts])
    jump = 0.05 * max(beat, 0.0) if actor.gesture == "cheer" else 0.0
    return body - (body[:, 0].max() + 0.03 + jump, 0.0)


def _angles(actor: _Actor, side: float, phase: float) -> tuple[float, float, float, float]:
    """Return the angles of upper arm, forearm, thigh and shin from straight down."""
    beat = np.sin(phase)
    if actor.gesture == "walk":
        facing, swing = np.sign(actor.step), side * beat
        bend = 0.15 + 0.5 * max(side * np.cos(phase), 0.0)
        arm = -0.45 * swing * facing + 0.08 * side
        return arm, arm + 0.5 * facing, 0.42 * swing * facing, (0.42 * swing - bend) * facing
    if actor.gesture == "cheer":
        angles = (2.2 + 0.35 * beat, 2.75 + 0.25 * beat, 0.2 + 0.1 * beat, 0.1 + 0.1 * beat)
    elif actor.gesture == "dance":
        swing = side * beat
        angles = (1.1 + 0.5 * swing, 1.7 + 1.0 * swing, 0.3 + 0.15 * swing, 0.05 - 0.1 * swing)
    else:
        angles = (0.9, 2.7 + 0.3 * beat, 0.1, 0.04) if side > 0 else (0.55, -0.55, 0.07, 0.05)
    return side * angles[0], side * angles[1], side * angles[2], side * angles[3]


def _towards(angle: float) -> np.ndarray:
    return np.array([np.cos(angle), np.sin(angle)])
