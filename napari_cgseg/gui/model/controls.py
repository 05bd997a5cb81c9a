"""The words, units and ranges of the controls."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Control:
    """One number that the user can set.

    Attributes
    ----------
    name
        The field of the settings or of the solver's options.
    limits
        What can be typed.
    slider
        The slider's ends, for controls in plain sight. For sizes, they are multiples of the
        automatic value.
    in_sight
        Whether it is in plain sight even though it has no slider.
    unset
        The word for the value None, if it is allowed.
    usual
        Stands in for None until the solver has said what that is.
    """

    name: str
    label: str
    tooltip: str
    limits: tuple[float, float]
    unit: str = ""
    decimals: int = 1
    slider: tuple[float, float] | None = None
    unset: str = ""
    usual: float = 0.0
    in_sight: bool = False

    @property
    def is_size(self) -> bool:
        return self.unit.startswith("px")


def _offset(noun: str, slider: tuple[float, float]) -> Control:
    tooltip = (
        f"The price of one more {noun}.\nRaise it to drop small or doubtful {noun}s.\n"
        "Lower it if real ones are missed."
    )
    label = f"Cost per {noun} (Γ offset)"
    return Control("offset", label, tooltip, (-1e6, 1e6), slider=slider, unset="auto")


def _cost_offset(name: str, label: str, tooltip: str) -> Control:
    return Control(name, label, tooltip, (-1e3, 1e3), decimals=2)


_TIME_LIMIT = Control(
    "time_limit",
    "Time limit",
    "After this long the best answer so far is kept, with its gap. Raise it to get a proof.\n"
    "Automatic is 30 s, and a little more for a large input.",
    (0.01, 1e6),
    unit="s",
    decimals=2,
    unset="auto",
    usual=30.0,
)

CELL_CONTROLS = (
    Control(
        "diameter",
        "Cell diameter",
        "The width of a typical cell, estimated from the image.\n"
        "Raise it if all cells are cut up. Lower it if small ones are missed.",
        (3, 2000),
        unit="px",
        unset="auto",
        usual=28.0,
        in_sight=True,
    ),
    Control(
        "max_radius",
        "Max cell radius (m_R)",
        "How far a cell may reach from its middle.\nRaise it if long cells are cut in two.\n"
        "Lower it if neighbours are joined, or if solving is slow.",
        (0.1, 1e5),
        unit="px",
        slider=(0.1, 2.0),
        unset="auto",
        usual=28.0,
    ),
    Control(
        "max_area",
        "Max cell area (m_V)",
        "The largest that a cell may be; in 3D, its volume in voxels.\n"
        "Raise it if large cells are cut up.\nLower it if neighbours are joined.",
        (1, 1e9),
        unit="px²",
        decimals=0,
        slider=(0.03, 2.0),
        unset="auto",
        usual=2800.0,
    ),
    _offset("cell", (-5, 60)),
    Control(
        "superpixel_size",
        "Superpixel size",
        "The width of the pieces that cells are built from.\n"
        "Lower it for finer splits. Raise it for speed.",
        (1, 1000),
        unit="px",
        unset="auto",
        usual=12.0,
    ),
    _cost_offset(
        "theta_offset",
        "Background (θ offset)",
        "Raise it if background is taken for cells.\nLower it if faint cells are missed.",
    ),
    _cost_offset(
        "phi_offset",
        "Splitting (φ offset)",
        "Raise it if neighbours are joined.\nLower it if cells are cut up.",
    ),
    _TIME_LIMIT,
)

POSE_CONTROLS = (
    _offset("pose", (-5, 60)),
    Control(
        "individuals",
        "Individuals, at most",
        "How many there are in the whole video.\nIt takes effect with All frames.",
        (1, 1e6),
        decimals=0,
        unset="auto",
        usual=2,
    ),
    _cost_offset(
        "theta_offset",
        "Doubt (θ offset)",
        "Raise it to drop doubtful key-points.\nLower it if real ones are left out.",
    ),
    _cost_offset(
        "phi_offset",
        "Splitting (φ offset)",
        "Raise it if limbs join two individuals.\nLower it if individuals fall apart.",
    ),
    Control(
        "min_score",
        "Lowest score",
        "Candidates that the detector scores lower are ignored.\nRaise it for speed.",
        (0, 1),
        decimals=2,
    ),
    _TIME_LIMIT,
)
