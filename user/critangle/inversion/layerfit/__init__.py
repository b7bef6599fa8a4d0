"""Flat layers fitted to whole gathers: the function behind `sflayerfit`.

The unknowns are in `unknowns`, the forward operator in `responses`, the misfit in `misfit` and the
schedule in `schedule`. `starts` makes the first layers where the user gives none, `search` finds
the minima, `selection` offers it other models, and `appraisal` gives the deviations. Their
empirical constants are in `tuning`.
"""

from critangle.inversion.layerfit.fit import layerfit
from critangle.inversion.layerfit.result import LayerFit
from critangle.inversion.layerfit.settings import Settings

__all__ = ["LayerFit", "Settings", "layerfit"]
