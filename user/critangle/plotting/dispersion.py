"""Phase-velocity images with their picked curves."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from critangle.plotting import style
from critangle.processing.dispimage import DispersionImage, shot_numbers

MOST_IMAGES = 4


def draw_dispersion(images: Sequence[DispersionImage]) -> Figure:
    """The first few images, side by side."""
    shown = images[:MOST_IMAGES]
    size = (2 + 4.5 * len(shown), 4.2)
    figure, (panels,) = style.new_figure(1, len(shown), size, squeeze=False)
    for axes, image, number in zip(panels, shown, shot_numbers(images), strict=False):
        draw_image(axes, image, image)
        axes.set_title(f"Shot {number:.0f}" if len(images) > 1 else "")
        if image.warning:
            words = textwrap.fill(f"Warning: {image.warning}", 70)
            axes.set_xlabel(f"{axes.get_xlabel()}\n{words}", fontsize="small")
    figure.colorbar(panels[0].images[0], ax=panels, label="Coherence")
    panels[0].legend(loc="upper right")
    return figure


def draw_image(axes: Axes, image: DispersionImage, picked: DispersionImage) -> None:
    """An image under the curve of `picked`, and the wavelengths that the spread can measure."""
    frequencies, velocities, curve = image.frequencies, image.velocities, picked.curve
    limits = frequencies[[0, -1]], velocities[[0, -1]]
    axes.imshow(
        image.power.T, "Blues", vmin=0, vmax=1, origin="lower", aspect="auto",
        extent=(*limits[0], *limits[1]),
    )  # fmt: skip
    axes.errorbar(
        curve["frequency"], curve["velocity"], curve["velocity_sd"], fmt=".", markersize=2.5,
        elinewidth=0.5, color=style.ORANGE, label="Fundamental mode, as picked on the data",
    )  # fmt: skip
    for wavelength, label in zip(image.wavelengths, ("Limits of the spread", None), strict=True):
        axes.plot(frequencies, wavelength * frequencies, ":", color=style.GREY, label=label)
    axes.set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)", xlim=limits[0], ylim=limits[1])
