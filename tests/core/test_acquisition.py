"""What was given of an acquisition, and the shell's keys in Python."""

import pickle

import numpy as np
import pytest

import critangle as ca
from refraction import ray_shot


def test_what_was_not_given_is_known_and_keeps_its_released_default():
    plain = ca.Acquisition()
    assert plain == ca.Acquisition("explosion", "z", 0, 0, True, 3)
    assert pickle.loads(pickle.dumps(plain)).assumed == ("source", "comp", "zs", "zr")
    assert ca.Acquisition("explosion", zs=0).assumed == ("comp", "zr")
    from_headers = ca.Acquisition(zs=2).completed(zs=6, zr=10)
    assert (from_headers.zs, from_headers.zr, from_headers.assumed) == (2, 10, ("source", "comp"))


@pytest.mark.parametrize(
    ("keys", "source", "comp"),
    [
        ({"mode": "sh"}, "fy", "t"),
        ({"source": "shear"}, "fy", "t"),
        ({"source": "hammer"}, "fz", "z"),
        ({"mode": "ss"}, "fz", "z"),
        ({"mode": "ss", "source": "explosion", "comp": "r"}, "explosion", "r"),
    ],
)
def test_the_usual_source_and_component(keys, source, comp):
    usual = ca.Acquisition.usual(**keys)
    assert (usual.source, usual.comp) == (source, comp)
    assert ("source" in usual.assumed) == ("source" not in keys)


def test_keys_give_the_same_pick_as_a_target_and_are_refused_beside_one():
    shot, target = ray_shot(), ca.Target(v1=480, dip=0)
    by_keys = ca.critpick(shot, v1=480, dip=0)
    assert by_keys["v1"] == 480
    assert np.array_equal(by_keys.values, ca.critpick(shot, target).values, equal_nan=True)
    with pytest.raises(ca.InputError, match="keep one"):
        ca.critpick(shot, target, mode="sh")
    with pytest.raises(ca.InputError, match="give v= with t0="):
        ca.critpick(shot, t0=0.1)
    with pytest.raises(ca.InputError, match="keep one"):
        ca.layerfit(shot, acquisition=ca.Acquisition("fz"), source="explosion")
