"""docs/columns.md names every column that the programs write."""

import re

import pytest

import critangle as ca
from critangle.core.warningcodes import WarningCode, in_words, number_of
from critangle.picking.line import COMBINED
from critangle.picking.methods import METHODS
from linedata import dipping_times, pick_table, ray_line
from support import ROOT

SECTIONS = dict(
    re.findall(r"(?ms)^## sf(\w+)\n(.*?)(?=^## |\Z)", (ROOT / "docs/columns.md").read_text())
)
SOIL = ca.Layers.of(thickness=4, vp=[400, 900], vs=[150, 280], rho=1800)
HAMMER = ca.Acquisition("fz")


def shot():
    return ca.reflectivity(SOIL, HAMMER, range(2, 33, 2), nt=200, dt=0.002, freq=30, delay=0.05)


COLUMNS = {
    "critpick": lambda: [
        *COMBINED,
        *(n for m in METHODS.values() for n in m.with_columns(ca.Pick()).row()),
    ],
    "critlapse": lambda: ca.critlapse(*[shot()[0].select([0, 1])] * 2, t0=0.02, v=400).fields,
    "firstbreaks": lambda: ca.firstbreaks(ray_line()[0]).fields,
    "critsection": lambda: ca.critsection(pick_table(dipping_times), nlayers=2).fields,
    "layerfit": lambda: ca.layerfit(shot(), SOIL, HAMMER, starts=1).table.fields,
    "dispimage": lambda: ca.dispimage(shot()).curve.fields,
    "anisoinv": lambda: ca.anisoinv(ca.critangle(SOIL), 400, 900, vnmo=900).fields,
    "poissoninv": lambda: ca.poissoninv(ca.critangle(SOIL)).fields,
    "critangle": lambda: ca.critangle(SOIL).fields,
    "reflcoef": lambda: ca.reflcoef(SOIL, 0, approx="shuey").fields,
    "incidence": lambda: ca.incidence(0, 10).fields,
    "avofit": lambda: ca.avofit(ca.avosynth(SOIL, [0, 1, 2, 3]), 4).fields,
    "rockphys": lambda: ca.rockphys().fields + ca.rockphys("han", saturation=0).fields,
    "specrecomp": lambda: ca.specrecomp(shot(), ca.Event(0.02, 400, 0.05), starts=1).fields,
}


@pytest.mark.filterwarnings("ignore::critangle.Caution")
@pytest.mark.parametrize("name", SECTIONS)
def test_every_column_is_listed(name):
    first_cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", SECTIONS[name]))
    listed = set(re.findall(r"`(\w+)`", first_cells))
    assert {n for n in COLUMNS[name]() if not {n, n.removesuffix("_sd")} & listed} == set()


def test_every_warning_is_listed_with_its_numbers_and_words():
    text = (ROOT / "docs/columns.md").read_text()
    for code in WarningCode:
        assert f"| {int(code)} | {number_of(code, 'sflayerfit')} | {in_words(code)[0]} |" in text
