"""Critical angles from one profile of the ground, fitted to the whole record.

The method is stated in `profile` and `corrections` (the unknowns), `priors`, `window` and `misfit`,
and `search` (the schedule). `interfaces`, `errors` and `verdict` read the result. See
docs/profile.md.
"""

from critangle.picking.profile.fit import pick_profile, pick_together

__all__ = ["pick_profile", "pick_together"]
