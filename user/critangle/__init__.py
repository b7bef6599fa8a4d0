"""Critical-angle reflectometry: each program `sfname` is also the function `critangle.name`."""

import os
import sys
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


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'critangle' has no attribute {name!r}")
    return getattr(import_module(f"critangle.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
