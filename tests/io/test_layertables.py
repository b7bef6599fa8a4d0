import numpy as np
import pytest

from critangle import Caution, InputError, Table
from critangle.io.layertables import typed_layers
from critangle.io.tables import read_table
from support import refusal, run

ROCK = {"thickness": [10], "vp": [1500, 3200], "vs": [800, 1800], "rho": [2000, 2400]}


def test_a_density_in_grams_is_converted_aloud():
    with pytest.warns(Caution, match="rho=2.3 is read as g/cm3"):
        layers = typed_layers(None, ROCK | {"rho": [2.3, 2.4]})
    assert layers.rho == pytest.approx([2300, 2400])


@pytest.mark.filterwarnings("error")
def test_air_and_soft_mud_are_taken_as_given():
    given = {"thickness": [9], "vp": [340, 1500], "vs": [0, 12], "rho": [1.2, 1400]}
    assert typed_layers(None, given).rho.tolist() == [1.2, 1400]


@pytest.mark.parametrize(
    "change",
    [{"rho": [2000, 2.4]}, {"vp": [1.5, 3.2]}, {"vs": [0.8, 1.8]}, {"vp": [1500, 3.2]}],
)
def test_mixed_units_are_refused(change):
    with pytest.raises(InputError, match=r"layer \d: \w+=.* looks like (km/s|g/cm3)"):
        typed_layers(None, ROCK | change)


def test_a_misspelt_column_is_pointed_out():
    with pytest.warns(Caution, match="gama of the layers is not used; did you mean gamma"):
        typed_layers(Table.of({"gama": [0.1, 0.1], "poisson": 0.3}), ROCK)


@pytest.mark.parametrize("name", ["dip", "depth", "azimuth_of_dip", "cohesion"])
def test_no_column_is_dropped_in_silence(name):
    with pytest.warns(Caution, match=f"column {name} of the layers is not used"):
        typed_layers(Table.of({name: [5, 0], "poisson": 0.3}), ROCK)


def test_a_model_in_kilometres_runs_with_a_warning_but_cannot_lie_over_a_record():
    model = "thickness=0.01 vp=1.5,3.2 vs=0.8,1.8 rho=2,2.4"
    assert "vp=1.5 looks like km/s" in run(f"sfcritangle {model} > a.rsf")
    assert read_table("a.rsf")["angle_pp"] == pytest.approx(np.degrees(np.arcsin(15 / 32)))
    assert "looks like km/s" in refusal(f"sfincidence {model} depth=5 nx=3 dx=10")
