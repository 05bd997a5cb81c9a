"""A progress bar, shown only on a terminal, and the reason why a first run is slow."""

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from napari_cgseg.progress import COMPILING, Progress


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Progress]:
    """Yield the function that moves the bar; print beside it with ``tqdm.write``."""
    layout = "{percentage:3.0f}% |{bar:24}| {elapsed}<{remaining} {desc}"
    with tqdm(
        total=1.0, bar_format=layout, disable=quiet or None, leave=False, miniters=0, smoothing=0
    ) as bar:
        untold = [] if quiet else [f"{COMPILING}."]

        def move(stage: str, fraction: float) -> None:
            if stage.endswith(COMPILING) and untold:
                bar.write(untold.pop())
            bar.set_description_str(stage, refresh=False)
            bar.update(min(fraction, 1.0) - bar.n)

        yield move
