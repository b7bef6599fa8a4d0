"""Critical-angle reflectometry: each program `sfname` is also the function `critangle.name`."""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Imported on first use: a flow starts a process a step, and each needs only a few of these.
_EXPORTS = {
    "Acquisition": "core.acquisition",
    "Caution": "core.errors",
    "DispersionImage": "processing.dispimage",
    "Event": "core.event",
    "EventRms": "processing.eventrms",
    "Gather": "core.gather",
    "GatherList": "core.gather",
    "InputError": "core.errors",
    "LayerFit": "inversion.layerfit.result",
    "Layers": "media.layers",
    "Pick": "picking.pick",
    "Table": "core.table",
    "Target": "picking.pick",
    "anisoinv": "inversion.anisotropy",
    "avofit": "inversion.avo",
    "avosynth": "modeling.avosynth",
    "critangle": "media.critical",
    "critlapse": "picking.critlapse",
    "critpick": "picking.critpick",
    "critplot": "plotting.critplot",
    "critsection": "refraction.critsection",
    "dispimage": "processing.dispimage",
    "eventrms": "processing.eventrms",
    "firstbreaks": "refraction.firstbreaks",
    "fkmute": "processing.fkmute",
    "incidence": "media.incidence",
    "layerfit": "inversion.layerfit",
    "load": "io.datasets",
    "poissoninv": "inversion.poisson",
    "postcrit": "processing.postcrit",
    "read_layers": "io.layertables",
    "reflcoef": "media.coefficients",
    "reflectivity": "modeling.reflectivity",
    "rockphys": "media.rockphys",
    "save": "io.datasets",
    "shotread": "io.shotread",
    "specrecomp": "processing.specrecomp",
}

if TYPE_CHECKING:  # the same names, in the form that editors and type checkers read
    from critangle.core.acquisition import Acquisition as Acquisition
    from critangle.core.errors import Caution as Caution
    from critangle.core.errors import InputError as InputError
    from critangle.core.event import Event as Event
    from critangle.core.gather import Gather as Gather
    from critangle.core.gather import GatherList as GatherList
    from critangle.core.table import Table as Table
    from critangle.inversion.anisotropy import anisoinv as anisoinv
    from critangle.inversion.avo import avofit as avofit
    from critangle.inversion.layerfit import layerfit as layerfit
    from critangle.inversion.layerfit.result import LayerFit as LayerFit
    from critangle.inversion.poisson import poissoninv as poissoninv
    from critangle.io.datasets import load as load
    from critangle.io.datasets import save as save
    from critangle.io.layertables import read_layers as read_layers
    from critangle.io.shotread import shotread as shotread
    from critangle.media.coefficients import reflcoef as reflcoef
    from critangle.media.critical import critangle as critangle
    from critangle.media.incidence import incidence as incidence
    from critangle.media.layers import Layers as Layers
    from critangle.media.rockphys import rockphys as rockphys
    from critangle.modeling.avosynth import avosynth as avosynth
    from critangle.modeling.reflectivity import reflectivity as reflectivity
    from critangle.picking.critlapse import critlapse as critlapse
    from critangle.picking.critpick import critpick as critpick
    from critangle.picking.pick import Pick as Pick
    from critangle.picking.pick import Target as Target
    from critangle.plotting.critplot import critplot as critplot
    from critangle.processing.dispimage import DispersionImage as DispersionImage
    from critangle.processing.dispimage import dispimage as dispimage
    from critangle.processing.eventrms import EventRms as EventRms
    from critangle.processing.eventrms import eventrms as eventrms
    from critangle.processing.fkmute import fkmute as fkmute
    from critangle.processing.postcrit import postcrit as postcrit
    from critangle.processing.specrecomp import specrecomp as specrecomp
    from critangle.refraction.critsection import critsection as critsection
    from critangle.refraction.firstbreaks import firstbreaks as firstbreaks
else:
    __all__ = sorted(_EXPORTS)

    def __getattr__(name: str) -> Any:
        if name not in _EXPORTS:
            raise AttributeError(f"module 'critangle' has no attribute {name!r}")
        return getattr(import_module(f"critangle.{_EXPORTS[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


def _end_quietly_on_interrupt(program: str) -> None:
    """Ctrl-C during a program's imports ends it in one line; `cli.runner` takes over after them."""
    import signal

    def end(number: int, _: object) -> None:
        os.write(2, f"{program}: interrupted; run it again for a result\n".encode())
        os._exit(128 + number)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, end)


_program = os.path.basename(sys.argv[0]) if sys.argv else ""
if _program.startswith("sf") and _program[2:] in _EXPORTS:
    _end_quietly_on_interrupt(_program)
