"""Thin wet and gas sands in shale: their gathers, and the A that is fitted to them."""

from itertools import product

import numpy as np

from critangle import Layers, Table, avofit, avosynth, rockphys
from critangle.plotting import style

TIME, BAND = 1.084, [12, 18, 70, 90]
SPREADS = {"short": 2200, "long": 4000}
CASES = list(product((8, 16), range(3)))  # thickness in m, and row of the tables of sands


def bed(shale, sands, row, thickness, poisson=None):
    rock = {n: np.r_[shale[n], sands[n][row], shale[n]] for n in ("vp", "vs", "rho")}
    if poisson is not None:
        rock["vs"] = rockphys("poisson", vp=rock["vp"], poisson=poisson)["vs"]
    return Layers.of(thickness=[TIME * rock["vp"][0] / 2, thickness], **rock)


def synthetic(layers, spread=SPREADS["long"]):
    """A trace every 100 m, over 100 ms about the bed."""
    offsets = np.arange(0, spread + 1, 100)
    return avosynth(layers, offsets, nt=51, dt=0.002, start=TIME - 0.046, freq=BAND)


def slope(gather, depth, sample):
    """A in Jain's form, with B held at 0.8, from all the traces."""
    return avofit(gather, depth, amax=89, b_sd=0, window=0.03)["A"][sample]


def centre(gather):
    """The sample at the middle of the near trace's energy."""
    return round(np.average(np.arange(gather.nt), weights=gather.data[0] ** 2))


def gathers(shale, water, gas, sand):
    """One sand, wet and with gas: thin, thick, and thick with one Poisson's ratio throughout."""
    cases = {"8 m": (8, None), "16 m": (16, None), "16 m, $P$ = 0.24": (16, 0.24)}
    figure, grid = style.new_figure(2, 3, (7.5, 3.6), sharex=True, sharey=True)
    for panels, (fluid, sands) in zip(grid, {"Wet": water, "Gas": gas}.items(), strict=True):
        for axes, (name, case) in zip(panels, cases.items(), strict=True):
            gather = synthetic(bed(shale, sands, sand, *case))
            style.draw_wiggles(axes, gather.select(np.s_[::3]), balance=False, clip=0.22)
            axes.set_title(f"{fluid}, {name}", size=10)
            axes.label_outer()
    return figure


def slopes(shale, water, gas):
    rows = []
    for thickness, row in CASES:
        found = {"thickness": thickness, "porosity": 100 * water["porosity"][row]}
        for (fluid, sands), (name, spread) in product(
            (("wet", water), ("gas", gas)), SPREADS.items()
        ):
            for tag, poisson in (("", None), ("_fixed", 0.24)):
                layers = bed(shale, sands, row, thickness, poisson)
                gather = synthetic(layers, spread)
                found[f"{fluid}_{name}{tag}"] = slope(gather, layers.tops[1], centre(gather))
        rows.append(found)
    table = Table.of_rows(rows)
    figure, pair = style.new_figure(1, 2, (7.5, 2.8), sharey=True)
    names = [f"{row['thickness']} m\n{row['porosity']:.0f}%" for row in rows]
    for axes, (name, spread) in zip(pair, SPREADS.items(), strict=True):
        for fluid, colour in (("wet", style.BLUE), ("gas", style.VERMILION)):
            axes.plot(names, table[f"{fluid}_{name}"], "o", color=colour, label=fluid)
            fixed = table[f"{fluid}_{name}_fixed"]
            axes.plot(names, fixed, "x", color=colour, label=f"{fluid}, $P$ = 0.24")
        axes.set(title=f"Offsets to {spread / 1000:g} km", ylabel="$A$")
        axes.label_outer()
    figure.legend(*pair[0].get_legend_handles_labels(), ncols=4, loc="outside lower center")
    return table, figure
