"""The result of a line as one web page that needs no other file."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from critangle import __version__
from critangle.core.arrays import Array
from critangle.core.table import Table, counted
from critangle.refraction.picks import PickFlag

_MOST_STATIONS = 100  # rows of the table along the line
# Each quantity's heading, and its decimals.
_QUANTITIES = {
    "depth": ("Depth of base (m)", 1),
    "vp": ("Vp (m/s)", 0),
    "vs": ("Vs (m/s)", 0),
    "poisson": ("Poisson's ratio", 2),
}
_WAVES = {"pp": "P", "sh": "S"}


def site_report(
    section: Table,
    figure: bytes,
    picks: Sequence[tuple[Table, bytes]],
    warnings: Sequence[str],
    commands: str,
    title: str = "",
) -> str:
    """The page for a table of `critsection` and its `figure` as PNG.

    `picks` holds a table of `firstbreaks` and its figure for each kind of wave.
    """
    holes = int(float(section.notes.get("boreholes", 0)))
    tied = f"The section is tied to {counted(holes, 'borehole')}."
    sentences = [f"<li>{escape(_sentence(text))}</li>" for text in warnings]
    caption = (
        "The velocities with their contours in m/s, the picks with the times that the section "
        "gives, and the critical angles."
    )
    return Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8")).substitute(
        title=escape(title or "Seismic refraction survey"),
        survey=_survey(section, [table for table, _ in picks]),
        layers=_layers(section),
        warnings=f"<ul>{''.join(sentences)}</ul>" if warnings else "<p>None.</p>",
        boreholes=tied if holes else "No borehole was used to check the section.",
        section=_figure(figure, caption),
        picks="\n".join(_shots(*each) for each in picks),
        stations=_stations(section),
        version=__version__,
        commands=escape(commands),
    )


def _sentence(text: str) -> str:
    """With a capital and a full stop. The name of a file or a key keeps its case."""
    return (text[0].upper() + text[1:] if text.split()[0].isalpha() else text).rstrip(".") + "."


def _survey(section: Table, picks: Sequence[Table]) -> str:
    positions = np.unique(section["position"])
    text = (
        f"The line has {len(positions)} geophone positions from {positions[0]:g} to "
        f"{positions[-1]:g} m, about {np.median(np.diff(positions)):.3g} m apart. "
    )
    for table in picks:
        wave, flags = _WAVES[str(table.notes["mode"])], table["flag"]
        good = np.isin(flags, (PickFlag.GOOD, PickFlag.EDITED)).sum()
        text += (
            f"Its {counted(len(np.unique(table['shot'])), f'{wave}-wave shot')} gave {good} good "
            f"first breaks on {len(table)} traces, which the section explains to "
            f"{1e3 * float(section.notes[f'misfit_{wave.lower()}']):.2g} ms RMS. "
        )
    if np.ptp(section["elevation"]):
        return text + f"The surface lies at elevations of {_span(section['elevation'], 1)} m."
    return text + "The surface is taken as level."


def _by_layer(section: Table) -> list[Table]:
    return [section.select(section["layer"] == layer) for layer in np.unique(section["layer"])]


def _contours(section: Table) -> dict[str, str]:
    """The columns of depths to named velocities, with their headings."""
    names = [name for name in section.fields if name.removeprefix("depth_").isdigit()]
    return {name: f"Depth to {name.removeprefix('depth_')} m/s (m)" for name in names}


def _layers(section: Table) -> str:
    layers = _by_layer(section)
    columns = {"Layer": [str(number) for number in range(1, len(layers) + 1)]}
    for name, (heading, decimals) in _QUANTITIES.items():
        if np.isfinite(section[name]).any():
            columns[heading] = [_summary(layer, name, decimals) for layer in layers]
    text = _table(columns)
    for name, heading in _contours(section).items():
        reached = np.isfinite(layers[0][name])
        missing = f" The rays do not meet it under {np.mean(~reached):.0%} of the line."
        text += f"<p>{heading}: {_summary(layers[0], name, 1)}.{missing * (not reached.all())}</p>"
    return text


def _summary(rows: Table, name: str, decimals: int) -> str:
    rows = rows.select(np.isfinite(rows[name]))
    if not len(rows):
        return "–"
    typical = _with_sd(np.median(rows[name]), np.median(rows[f"{name}_sd"]), decimals)
    return f"{typical} ({_span(rows[name], decimals)})"


def _shots(picks: Table, figure: bytes) -> str:
    shots = [picks.select(picks["shot"] == number) for number in np.unique(picks["shot"])]
    shots.sort(key=lambda shot: shot["sx"][0])
    columns = {
        "Record": [f"{shot['shot'][0]:.0f}" for shot in shots],
        "Shot at (m)": [_number(shot["sx"][0], 1) for shot in shots],
        "Geophones (m)": [_span(shot["gx"], 1) for shot in shots],
    }
    for flag in PickFlag:
        heading = flag.name.capitalize().replace("_", " ")
        columns[heading] = [str(np.sum(shot["flag"] == flag)) for shot in shots]
    columns["Trigger error (ms)"] = [_number(1e3 * shot["trigger"][0], 1) for shot in shots]
    caption = (
        f"The {_WAVES[str(picks.notes['mode'])]}-wave records and their first breaks. "
        "Doubtful picks have little weight in the section."
    )
    return _table(columns) + _figure(figure, caption)


def _stations(section: Table) -> str:
    whole = _by_layer(section)
    layers = [layer.select(slice(None, None, -(-len(layer) // _MOST_STATIONS))) for layer in whole]
    top, places = layers[0], {"position": "Position (m)", "elevation": "Elevation (m)"}
    if top["y"].any() or not np.allclose(top["x"], top["position"], rtol=0, atol=0.05):
        places |= {"x": "x (m)", "y": "y (m)"}
    place = {heading: [_number(v, 1) for v in top[name]] for name, heading in places.items()}
    groups: dict[str, dict[str, Iterable[str]]] = {name: {} for name in _QUANTITIES}
    for name, (heading, decimals) in _QUANTITIES.items():
        for number, layer in enumerate(layers, 1):
            if np.isfinite(layer[name]).any():
                groups[name][f"Layer {number}: {heading}"] = _cells(layer, name, decimals)
    groups["depth"] |= {heading: _cells(top, n, 1) for n, heading in _contours(section).items()}
    # What P gives is one table and what S adds is another, so that each fits a page.
    parts = [groups["depth"] | (groups["vp"] or groups["vs"])]
    parts += [groups["vs"] | groups["poisson"]] * bool(groups["poisson"])
    some = f"<p>{len(top)} of the {len(whole[0])} positions; section.csv has all.</p>"
    return some * (len(top) < len(whole[0])) + "".join(_table(place | part) for part in parts)


def _cells(rows: Table, name: str, decimals: int) -> list[str]:
    return [_with_sd(*pair, decimals) for pair in zip(rows[name], rows[f"{name}_sd"], strict=True)]


def _number(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}" if np.isfinite(value) else "–"


def _with_sd(value: float, sd: float, decimals: int) -> str:
    """A deviation is never rounded to 0."""
    sd = max(sd, 10**-decimals)
    return _number(value, decimals) + f" ± {_number(sd, decimals)}" * bool(np.isfinite(value))


def _span(values: Array, decimals: int) -> str:
    return f"{_number(values.min(), decimals)} to {_number(values.max(), decimals)}"


def _table(columns: Mapping[str, Iterable[str]]) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    body = "".join(row(cells, "td") for cells in zip(*columns.values(), strict=True))
    return f'<div class="wide"><table><thead>{row(columns, "th")}</thead>{body}</table></div>'


def _figure(png: bytes, caption: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return (
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )
