"""The critical angle from a fit of the interface's spherical-wave response; see docs/picking.md."""

from critangle.picking.waveform.fit import pick_together, pick_waveform

__all__ = ["pick_together", "pick_waveform"]
