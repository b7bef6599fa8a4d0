"""Site classes against the codes' tables and the normal distribution."""

import numpy as np
import pytest

from critangle import Table
from critangle.inversion.siteclass import site_in_words, with_site_class


def site(vs30, sd=1.0, poor=False, **layers):
    layers = {"thickness": [3, 0], "vs": vs30} | layers
    return with_site_class(Table.of(layers | {"vs30": vs30, "vs30_sd": sd}), poor)


@pytest.mark.parametrize(
    ("vs30", "classes"),
    [(170, "ED"), (190, "DC"), (350, "DC"), (370, "CB"), (780, "BB"), (820, "BA"), (1600, "AA")],
)
def test_the_classes_of_the_codes_tables(vs30, classes):
    notes = site(vs30).notes
    assert notes["site_class"] + notes["site_class_ec8"] == classes
    assert notes["site_class_probability"] == 1


def test_one_deviation_above_a_limit_leaves_16_per_cent_below():
    vs30 = 180 * np.exp(0.1)
    table = site(vs30, 0.1 * vs30)
    assert (table["nehrp_e"][0], table["ec8_c"][0]) == pytest.approx((0.1587, 0.8413), abs=1e-4)
    assert "NEHRP class D (84%) or E (16%); Eurocode 8 class C (84%) or D" in site_in_words(table)


@pytest.mark.parametrize(
    ("layers", "chance"),
    [
        ({"thickness": [10, 0], "vs": [200, 1000]}, 1),
        ({"thickness": [50, 4, 6, 0], "vs": [0, 150, 400, 1000]}, 1),  # under water
        ({"thickness": [20, 0], "thickness_sd": 1, "vs": [200, 1000]}, 0.5),
        ({"thickness": [10, 0], "vs": [200, 800], "vs_sd": [5, 80]}, 0.5),
        ({"thickness": [10, 0], "vs": [400, 1000]}, 0),
        ({"thickness": [4, 0], "vs": [200, 1000]}, 0),
    ],
)
def test_soil_on_rock_is_eurocode_type_e(layers, chance):
    table = site(430, **layers)
    assert (table["ec8_e"][0], table["ec8_b"][0]) == pytest.approx((chance, 1 - chance), abs=0.03)
    assert table.notes["site_class"] == "C"


def test_a_poor_fit_has_no_vs30_and_no_class():
    table = site(18_850, poor=True)
    assert np.isnan([table[name] for name in ("vs30", "vs30_sd", "nehrp_a", "ec8_a")]).all()
    assert table.notes["site_class"] == "unknown" and "no vs30" in site_in_words(table)
