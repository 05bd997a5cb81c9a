"""How a microscope turns a specimen into contrast.

Each modality takes the specimen and the thickness of whatever else lies in the focal plane,
and returns an intensity of arbitrary scale. Lengths scale with the cell diameter, so a
specimen looks the same at every magnification.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from napari_cgseg.cells.simulation.fields import log_uniform, smooth_noise
from napari_cgseg.cells.simulation.specimen import Specimen

Modality = Callable[[np.random.Generator, Specimen, np.ndarray, float], np.ndarray]
PADDING = 12


def transmit(
    wave: np.ndarray, defocus: float, blur: float, halo: float = 0.0, ring: complex = 1.0
) -> np.ndarray:
    """Image a complex wave by Fresnel propagation.

    Parameters
    ----------
    defocus
        Wavelength times distance from focus, in square pixels; its sign is the side of focus.
    blur
        Width of the point spread, in pixels.
    halo, ring
        A phase plate multiplies detail coarser than ``halo`` pixels by ``ring``.
    """
    extra = [(PADDING, fft.next_fast_len(n + 2 * PADDING) - n - PADDING) for n in wave.shape]
    spectrum = fft.fft2(np.pad(wave.astype(np.complex64), extra, mode="reflect"))
    rows, columns = (fft.fftfreq(n).astype(np.float32) ** 2 for n in spectrum.shape)

    def gaussian(exponent: complex) -> np.ndarray:
        return np.outer(np.exp(exponent * rows), np.exp(exponent * columns))

    if halo:
        spectrum *= 1 + (ring - 1) * gaussian(-2 * np.pi**2 * halo**2).clip(1e-12)
    # A thick cell under a wide condenser shows several planes at once, which damps the fringes.
    planes = (0.6 * defocus - 2 * blur**2, 1.4 * defocus + 2 * blur**2)
    intensity = sum(
        np.abs(fft.ifft2(spectrum * gaussian(-2 * np.pi**2 * blur**2 - 1j * np.pi * plane))) ** 2
        for plane in planes
    )
    return np.asarray(intensity)[PADDING:, PADDING:][: wave.shape[0], : wave.shape[1]] / 2


def wavefront(
    specimen: Specimen, others: np.ndarray, delay: float, wall: float, absorption: float
) -> np.ndarray:
    """The light just past the specimen, which a cell's full thickness delays by ``delay`` rad."""
    phase = delay * (specimen.body + specimen.organelles + others) + wall * specimen.wall
    loss = absorption * (specimen.wall + 0.5 * specimen.body + 2 * np.abs(others))
    return np.exp(-loss) * (np.cos(phase) + 1j * np.sin(phase))


def bright_field(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, diameter: float
) -> np.ndarray:
    """Defocus makes the outline a dark and a bright fringe, in either order."""
    unit = diameter / 24
    defocus = float(rng.choice([-1, 1], p=[0.6, 0.4])) * log_uniform(rng, 3, 42) * unit**2
    wave = wavefront(
        specimen, others, rng.uniform(0.7, 2.4), rng.uniform(0, 0.4), log_uniform(rng, 0.01, 0.16)
    )
    blur = unit * rng.uniform(0.3, 0.75) + rng.uniform(0.04, 0.16) * abs(defocus) ** 0.5
    image = transmit(wave, defocus, blur)
    if rng.random() < 0.3:
        # Cells at different heights are not all equally, or on the same side, out of focus.
        other = transmit(wave, defocus * rng.uniform(-0.8, 0.5), blur)
        share = np.clip(0.3 + 0.5 * smooth_noise(rng, image.shape, diameter * 0.7), 0, 1)
        image += share * (other - image)
    if rng.random() < 0.7:
        # Small buds lie above or below their mothers' equator, and show as mere smudges.
        smudged = transmit(wave, defocus * rng.uniform(1, 2.5), blur * rng.uniform(1.2, 1.9))
        drawing = specimen.drawing
        strength = rng.uniform(0.5, 1, len(drawing.bodies.radii))
        small = drawing.spread(strength * (drawing.bodies.radii < 0.2 * diameter))
        share = ndimage.uniform_filter(small * (drawing.depth > -3 * unit), 3)
        shade = drawing.spread(rng.uniform(-0.2, 1.2, len(strength))) * drawing.cover * small
        smudged -= ndimage.gaussian_filter(shade, 1.2 * unit) * (1 - np.quantile(image[::3], 0.02))
        image += share * (smudged - image)
    if rng.random() < 0.35:
        image += (
            log_uniform(rng, 0.05, 0.5) * image.std() * 4 * _relief(rng, specimen, others, unit)
        )
    return image


def open_bright_field(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, diameter: float
) -> np.ndarray:
    """A wide condenser washes fringes out, leaving the curvature of the thickness.

    Four times in five the focus is on the side where cells are dark, with bright lines between.
    """
    unit, drawing = diameter / 24, specimen.drawing
    count = len(drawing.bodies.radii)
    inner = rng.uniform(0.3, 1.2) * specimen.organelles + rng.uniform(0, 0.1) * specimen.wall
    width, side = unit * rng.uniform(0.7, 1.4), rng.choice([-1, 1], p=[0.2, 0.8])
    # A small cell has room to lie above or below the others, where it is more blurred.
    aloft = (drawing.bodies.radii < 0.3 * diameter) * rng.random(count) ** 0.7
    aloft = drawing.spread(aloft)

    def curvature(thickness: np.ndarray, blur: float) -> np.ndarray:
        return side * blur**1.5 * ndimage.laplace(ndimage.gaussian_filter(thickness, blur))

    # Where two cells press on each other the layer is hardly thinner; only the gaps are empty.
    low = specimen.body * (1 - aloft)
    low += rng.uniform(0, 0.8) * (ndimage.grey_closing(low, round(4 * unit) | 1) - low)
    image = curvature(low + inner * (1 - aloft) + others, width)
    image += rng.uniform(0.5, 1.3) * curvature(specimen.body * aloft, width * rng.uniform(1.2, 2))
    image += rng.uniform(0, 0.5) * curvature(specimen.body, width * rng.uniform(2, 3))
    image -= rng.uniform(0, 0.04) * ndimage.gaussian_filter(specimen.body + np.abs(others), width)
    if rng.random() < 0.6:
        image += rng.uniform(0, 0.12) * _relief(rng, specimen, others, unit)
    return np.exp(rng.uniform(0.03, 0.3) * np.clip(image / (image.std() + 1e-3), -3.5, 3.5))


def phase_contrast(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, diameter: float
) -> np.ndarray:
    """Dark cells in a bright halo; thick ones turn bright again in the middle.

    One time in five the phase plate is of the other sign, and the cells are bright.
    """
    unit = diameter / 24
    delay = rng.uniform(0.8, 2.2) if rng.random() < 0.7 else rng.uniform(2.2, 4)
    wave = wavefront(specimen, others, delay, rng.uniform(0, 0.3), rng.uniform(0, 0.05))
    return transmit(
        wave,
        defocus=rng.normal(0, 3) * unit**2,
        blur=unit * rng.uniform(0.35, 0.9),
        halo=unit * log_uniform(rng, 1.5, 9),
        ring=(1j if rng.random() < 0.2 else -1j) * rng.uniform(0.25, 0.65),
    )


def interference_contrast(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, diameter: float
) -> np.ndarray:
    """DIC: a relief lit from one side."""
    relief = _relief(rng, specimen, others, diameter / 24)
    outline = bright_field(rng, specimen, others, diameter)
    return relief + log_uniform(rng, 0.1, 0.7) * outline * relief.std() / (outline.std() + 1e-3)


def sketch(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, diameter: float
) -> np.ndarray:
    """A free mixture of interior, rim and halo, for optics that the others do not model."""
    unit, drawing = diameter / 24, specimen.drawing
    solid = np.clip(drawing.depth / (unit * rng.uniform(0.5, 2.5)), 0, 1) + others
    glow = ndimage.gaussian_filter(solid, unit * rng.uniform(1, 4))
    levels = drawing.spread(rng.normal(rng.uniform(-0.5, 0.2), 0.12, len(drawing.bodies.radii)))
    image = (
        rng.uniform(0.3, 2.5) * glow * np.maximum(1 - solid, 0)
        + levels * solid
        - rng.uniform(0, 0.6) * specimen.wall * (rng.random() < 0.6)
        + rng.normal(-0.5, 1) * specimen.organelles
    )
    image = ndimage.gaussian_filter(image, unit * rng.uniform(0.4, 1.0))
    return -image if rng.random() < 0.2 else image


def fluorescence(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, diameter: float
) -> np.ndarray:
    """Cells or nuclei that glow throughout, each with its own brightness."""
    drawing = specimen.drawing
    levels = drawing.spread(rng.lognormal(0, rng.uniform(0.1, 0.5), len(drawing.bodies.radii)))
    glow = specimen.body ** rng.uniform(0.2, 1) * np.exp(rng.uniform(0, 3) * specimen.organelles)
    return _haze(rng, levels * glow + 0.3 * np.abs(others), diameter)


def membrane_stain(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, diameter: float
) -> np.ndarray:
    """Outlines that glow, patchily, around dark interiors."""
    width = max(0.7, diameter * rng.uniform(0.02, 0.06))
    outline = np.exp(-np.minimum((specimen.drawing.depth / width) ** 2, 30))
    outline *= np.exp(rng.uniform(0.1, 0.5) * smooth_noise(rng, outline.shape, diameter / 4))
    inside = rng.uniform(0, 0.3) * specimen.body + rng.uniform(0, 0.6) * np.abs(specimen.organelles)
    return _haze(rng, outline + inside + 0.3 * np.abs(others), diameter)


def _haze(rng: np.random.Generator, glow: np.ndarray, diameter: float) -> np.ndarray:
    sharp = ndimage.gaussian_filter(glow, diameter * rng.uniform(0.015, 0.055))
    return sharp + rng.uniform(0, 0.7) * ndimage.gaussian_filter(glow, diameter / 6, truncate=3)


def _relief(
    rng: np.random.Generator, specimen: Specimen, others: np.ndarray, unit: float
) -> np.ndarray:
    thickness = specimen.body + 1.5 * specimen.organelles + 0.1 * specimen.wall + others
    thickness = ndimage.gaussian_filter(thickness, unit * rng.uniform(0.5, 1.1))
    angle = rng.uniform(0, 2 * np.pi)
    down, right = (ndimage.correlate1d(thickness, [-1, 0, 1], axis) for axis in (0, 1))
    return unit * (float(np.sin(angle)) * down + float(np.cos(angle)) * right)


MODALITIES: dict[str, Modality] = {
    "bright-field": bright_field,
    "open-bright-field": open_bright_field,
    "phase-contrast": phase_contrast,
    "dic": interference_contrast,
    "sketch": sketch,
    "fluorescence": fluorescence,
    "membrane": membrane_stain,
}
