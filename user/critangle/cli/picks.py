"""What `sfcritpick` and `sfcritlapse` read, and what they say."""

from collections.abc import Iterable
from pathlib import Path

from critangle.cli.runner import say
from critangle.core import units
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.table import Table
from critangle.io.axes import time_axis_number
from critangle.io.exports import export
from critangle.io.gathers import GatherStream, Geometry, OffsetKeys
from critangle.io.reader import Reader
from critangle.io.tables import read_table
from critangle.picking.critlapse import Lapse, Place
from critangle.picking.critpick import Survey
from critangle.picking.curves import curves_of, tracked_event
from critangle.picking.groups import Shot
from critangle.picking.methods import Curve


def read_shots(reader: Reader, keys: OffsetKeys) -> tuple[Iterable[Shot], int, Event | None]:
    """Gathers or curves, their number, and the event along which the curves were measured."""
    header = reader.header
    if header.values.get("fields") or (not reader.is_rsf and _is_curve_text(reader.raw)):
        shots = [Shot(curve) for curve in curves_of(read_table(reader), reader.name)]
        return shots, len(shots), tracked_event(header.values)
    axis = header.axis(1)
    along_line = axis.label.lower() in ("offset", "trace") or axis.unit.lower() in units.LENGTH
    if along_line and time_axis_number(header) == 1:
        if "depth" in axis.label.lower():
            raise InputError(f"axis 1 of {reader.name} is depth; give gathers in time")
        geometry = Geometry(header, 1, keys)
        return _rms_curves(reader, geometry), len(geometry), tracked_event(header.values)
    stream = GatherStream(reader, keys)
    spreads = map(stream.geometry.spread, range(len(stream)))
    pairs = zip(stream, spreads, strict=True)
    return (
        (Shot(gather, spread.number, spread.fault) for gather, spread in pairs),
        len(stream),
        None,
    )


def _is_curve_text(raw: bytes) -> bool:
    """Tells a saved table, in any encoding, from a field record given by mistake."""
    words = raw[:3200].replace(b"\0", b"").lower()
    return b"residual" in words or (b"offset" in words and b"rms" in words)


def _rms_curves(reader: Reader, geometry: Geometry) -> Iterable[Shot]:
    for index in range(len(geometry)):
        values, spread = reader.read(geometry.traces).real.astype(float), geometry.spread(index)
        curve = Curve("slope", spread.offsets, values, geometry.azimuth(index))
        yield Shot(curve, spread.number, spread.fault)


def places_of(stream: GatherStream) -> list[Place]:
    """Where each gather of a survey lies, from its header alone."""
    geometry = stream.geometry
    return [Place.of(geometry.spread(n), geometry.azimuth(n)) for n in range(len(stream))]


def report_change(program: str, lapse: Lapse) -> None:
    """The range of the changes in one line, then the reasons and warnings."""
    changes = lapse.table["change"][lapse.table["found"] > 0]
    outcome = f"{len(changes)} of {len(lapse.table)} rows gave a change"
    if len(changes) == 1:
        outcome += f", of {changes[0]:+.2%}"
    elif len(changes):
        outcome += f", from {changes.min():+.2%} to {changes.max():+.2%}"
    for line in (outcome, *lapse.remarks):
        say(program, line)


def write_profile(survey: Survey, path: Path) -> None:
    """The fitted ground, as a layer table. It has no rows if no gather could be fitted."""
    nothing = Table.of({name: [] for name in ("thickness", "vp", "vs", "rho")})
    export(survey.profile or nothing, path, "sfcritpick")


def report(program: str, survey: Survey) -> None:
    """The method and outcome in one line, then the reasons and warnings."""
    table = survey.table
    outcome = f"{survey.found} of {survey.count} gathers gave an angle"
    if survey.count == 1:
        found = table.select(table["found"] > 0)
        pairs = zip(found["angle"], found["angle_sd"], strict=True)
        angles = ", ".join(f"{angle:.2f} +- {sd:.2g}" for angle, sd in pairs)
        outcome = (
            f"critical angle{'s' * (len(found) > 1)} {angles} degrees" if angles else "found=0"
        )
    if survey.resumed:
        outcome += f"; resumed, with {survey.resumed} already done"
    say(program, f"method={table.notes['method']} mode={table.notes['mode']}: {outcome}")
    for remark in survey.remarks:
        say(program, remark)
