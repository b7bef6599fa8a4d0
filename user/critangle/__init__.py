"""Critical-angle reflectometry: each program `sfname` is also the function `critangle.name`."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use: a flow starts a process a step, and each needs only a few of these.
_EXPORTS = {
    "Acquisition": "core.acquisition",
    "Caution": "core.errors",
    "Event": "core.event",
    "Gather": "core.gather",
    "InputError": "core.errors",
    "Layers": "media.layers",
    "Pick": "picking.pick",
    "Table": "core.table",
    "Target": "picking.pick",
    "anisoinv": "inversion.anisotropy",
    "avofit": "inversion.avo",
    "avosynth": "modeling.avosynth",
    "critangle": "media.critical",
    "critpick": "picking.critpick",
    "critplot": "plotting.critplot",
    "critsection": "refraction.critsection",
    "dispimage": "processing.dispimage",
    "eventrms": "processing.eventrms",
    "firstbreaks": "refraction.firstbreaks",
    "fkmute": "processing.fkmute",
    "incidence": "media.incidence",
    "layerfit": "inversion.layerfit",
    "poissoninv": "inversion.poisson",
    "postcrit": "processing.postcrit",
    "reflcoef": "media.coefficients",
    "reflectivity": "modeling.reflectivity",
    "rockphys": "media.rockphys",
    "shotread": "io.shotread",
    "specrecomp": "processing.specrecomp",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'critangle' has no attribute {name!r}")
    return getattr(import_module(f"critangle.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
