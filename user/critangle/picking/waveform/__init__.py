"""Critical angles from one profile of the ground, fitted to the waveforms of a record.

The method is stated in `profile` and `corrections` (the unknowns), `priors`, `traces` (the forward
operator), `window` and `misfit`, and `search` (the schedule). `interfaces`, `errors` and `verdict`
read the result. See docs/picking.md.
"""

from critangle.picking.waveform.fit import pick_interfaces, pick_together, pick_waveform

__all__ = ["pick_interfaces", "pick_together", "pick_waveform"]
