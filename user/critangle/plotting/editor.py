"""A window in which first breaks are corrected with the mouse."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backend_bases import MouseButton
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.plotting.firstbreaks import draw_marks, draw_record
from critangle.refraction.edits import with_edits
from critangle.refraction.geometry import trace_slices

_HELP = (
    "Left click: move a pick.  Right click: remove it.  Middle click or A: back to automatic.\n"
    "N and B, or Page Down and Page Up: next and previous shot.  Close the window to save."
)
_STEPS = {"n": 1, "pagedown": 1, "b": -1, "pageup": -1}


class PickEditor:
    """Shows one shot at a time in `figure`, and keeps the corrected picks in `table`."""

    def __init__(
        self, figure: Figure, gathers: Sequence[Gather], automatic: Table, table: Table
    ) -> None:
        self.table, self.shot, self.axes = table, 0, figure.subplots()
        self._figure, self._gathers, self._automatic = figure, gathers, automatic
        self._slices = trace_slices(gathers)
        self._marks: list[Line2D] = []
        figure.suptitle(_HELP, fontsize="small")
        figure.canvas.mpl_connect("button_press_event", self._on_click)
        figure.canvas.mpl_connect("key_press_event", self._on_key)
        self._show_shot()

    def _show_shot(self) -> None:
        self.axes.clear()
        self._marks = []
        draw_record(self.axes, self._gathers[self.shot], self.table.select(self._slices[self.shot]))
        self._show_picks()
        self.axes.legend(handles=self._marks, loc="lower center", ncols=len(self._marks))

    def _show_picks(self) -> None:
        for mark in self._marks:
            mark.remove()
        self._marks = draw_marks(self.axes, self.table.select(self._slices[self.shot]))
        self._figure.canvas.draw_idle()

    def _on_click(self, event: Any) -> None:
        zooming = self._figure.canvas.widgetlock.locked()
        if event.inaxes is self.axes and not zooming:
            times = {MouseButton.LEFT: event.ydata, MouseButton.RIGHT: np.nan}
            self._set_pick(event.xdata, times.get(event.button))

    def _on_key(self, event: Any) -> None:
        key = (event.key or "").lower()
        if key in _STEPS:
            self.shot = (self.shot + _STEPS[key]) % len(self._gathers)
            self._show_shot()
        elif key == "a" and event.inaxes is self.axes:
            self._set_pick(event.xdata, None)

    def _set_pick(self, offset: float, time: float | None) -> None:
        """Give the nearest trace this time (s): NaN for no pick, None for the automatic one."""
        rows = self._slices[self.shot]
        row = rows.start + int(np.abs(self.table["offset"][rows] - offset).argmin())
        source = self._automatic
        if time is not None:
            edit = {"shot": source["shot"][row], "channel": source["channel"][row], "time": time}
            source = with_edits(source, Table.of(edit))
        values = self.table.values.copy()
        values[row] = source.values[row]
        self.table = Table(self.table.fields, values, self.table.notes)
        self._show_picks()


def edit_picks(gathers: Sequence[Gather], automatic: Table, table: Table) -> Table:
    """Open the window on `table`, and return it as it is when the window closes."""
    from matplotlib import pyplot

    figure = pyplot.figure("sffirstbreaks", figsize=(12, 8), layout="constrained")
    editor = PickEditor(figure, gathers, automatic, table)
    pyplot.show(block=True)
    pyplot.close(figure)
    if figure.canvas.required_interactive_framework is None and editor.table is table:
        raise InputError(
            "edit=y could not open a window; run it on a desktop with Tk or Qt, or type the "
            "corrections into edits="
        )
    return editor.table
