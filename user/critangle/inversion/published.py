"""The route of Zuniga et al. (2023) from a gather to the angles that `sfpoissoninv` takes."""

from dataclasses import replace

from critangle.core.acquisition import Acquisition
from critangle.core.errors import require_choice
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.media.layers import Layers
from critangle.media.rays import RayPath
from critangle.picking.methods import pick_one
from critangle.picking.pick import Pick, Reason, Target

_MODES = ("pp", "ss", "sp")


def pick_interfaces(
    gather: Gather, layers: Layers, acquisition: Acquisition, delay: float = 0.0,
    method: str = "residual",
) -> Table:  # fmt: skip
    """A row an interface: PP, SS and SP critical angles with `_sd` and offsets; NaN if not found.

    Rays through `layers` say where each reflection lies, and turn its critical offset into an
    angle, so the layers must be close to the truth. The pulse peaks at `delay` s. Remove the
    surface waves first, with `fkmute`.
    """
    require_choice("method", method, ("residual", "slope"))
    target, rows = Target(None, "pp", acquisition, overburden=layers), []
    for interface in range(1, len(layers)):
        rows.append({"interface": float(interface)})
        for mode in _MODES:
            path = RayPath(layers, interface, mode, acquisition.zs, acquisition.zr)
            times = delay + path.at_offset(gather.offsets).time
            pick = Pick(Reason.NO_SIGNAL)
            if (times < gather.times[-1]).any():
                event = Event.from_picks(gather.offsets, times, delay)
                named = replace(target, event=event, mode=mode, depth=layers.tops[interface])
                pick = pick_one(gather, named, method)
            rows[-1] |= {
                f"angle_{mode}": pick.angle,
                f"angle_{mode}_sd": pick.angle_sd,
                f"offset_{mode}": pick.offset,
            }
    return Table.of_rows(rows)
