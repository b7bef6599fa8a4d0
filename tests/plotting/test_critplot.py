from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from critangle import Gather, InputError, Table, critplot
from critangle.io.datasets import save
from critangle.plotting import style
from support import refusal, run


def test_traces_lie_at_their_offsets_with_time_downward():
    data = np.zeros((3, 10))
    data[0, 2] = 5
    (axes,) = critplot(Gather(data, 0.01, [30, -10, 0], start=0.1)).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Offset (m)", "Time (s)")
    assert axes.get_xlim() == (-20, 40) and axes.get_ylim() == pytest.approx((0.195, 0.095))
    assert np.argwhere(axes.images[0].get_array()).tolist() == [[2, 2]]


def test_picks_are_drawn_against_azimuth_with_their_deviations():
    picks = {"gather": [1, 2], "azimuth": [0, 90], "found": 1, "angle": [40, 44], "angle_sd": 0.5}
    (axes,) = critplot(Table.of(picks)).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Azimuth (°)", "Angle (°)")
    assert axes.lines[0].get_xydata().tolist() == [[0, 40], [90, 44]]
    assert axes.collections[0].get_segments()[1].tolist() == [[90, 43.5], [90, 44.5]]


def test_layers_are_steps_against_depth():
    (axes,) = critplot(Table.of({"thickness": [4, 0], "vp": [700, 900], "vs": [120, 170]})).axes
    assert axes.lines[0].get_xydata().tolist() == [[700, 0], [700, 4], [900, 4], [900, 5]]
    assert axes.get_xlabel() == "Velocity (m/s)" and axes.yaxis_inverted()


def test_a_column_splits_the_rows_into_curves():
    table = Table.of({"offset": [1, 2, 1, 2], "rms": [5, 6, 7, 8], "gather": [1, 1, 2, 2]})
    (axes,) = critplot(table).axes
    assert [line.get_ydata().tolist() for line in axes.lines] == [[5, 6], [7, 8]]
    assert [text.get_text() for text in axes.get_legend().texts] == ["gather 1", "gather 2"]
    with pytest.raises(InputError, match="no table has the column rsm; use offset, rms"):
        critplot(table, y=["rsm"])


@pytest.mark.parametrize("form", ["png", "pdf", "svg"])
def test_the_same_figure_gives_the_same_bytes_and_words_stay_words(form):
    table = Table.of({"offset": [1, 2], "rms": [5, 6]})
    first, second = (style.render(critplot(table, title=r"$\bad{$ <b>"), form) for _ in "12")
    assert first == second and (form != "svg" or b"<b>" not in first)


def test_the_format_follows_the_name_and_panels_are_counted_from_one():
    save([Gather(np.eye(3), 0.01, [1, 2, 3])] * 2, "a.rsf")
    run("sfcritplot < a.rsf panel=2 > a.pdf")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert "has no gather 3" in refusal("sfcritplot < a.rsf panel=3")


def long_record(start=0.0):
    """Two seconds of noise, whose arrivals end by 0.25 s."""
    offsets, times = np.arange(2.0, 50, 2), start + 0.001 * np.arange(2000)
    pulses = np.exp(-(((times - offsets[:, None] / 200) / 0.005) ** 2))
    noise = 0.02 * np.random.default_rng(0).standard_normal(pulses.shape)
    return Gather(pulses + noise, 0.001, offsets, start)


@pytest.mark.parametrize("start", [0, -0.5])
def test_a_long_record_is_cut_to_its_arrivals(start):
    last, first = critplot(long_record(start)).axes[0].get_ylim()
    assert -0.02 < first <= 0 and 0.24 <= last < 0.3


def test_the_window_yields_to_picks_and_to_the_user():
    picks = Table.of({"offset": [10, 20], "time": [0.1, 0.6]})
    assert 0.6 < critplot(long_record(), picks).axes[0].get_ylim()[0] < 0.7
    assert critplot(long_record(), ylim=(None, 1.5)).axes[0].get_ylim()[0] == 1.5


def test_offset_labels_of_narrow_panels_stay_apart():
    figure = critplot([Gather(np.eye(120), 0.004, np.linspace(-3237, -262, 120))] * 4)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for axes in figure.axes for text in axes.get_xticklabels()]
    assert len(boxes) >= 8 and all(a.x1 < b.x0 for a, b in pairwise(boxes))
