"""Layers from a file."""

from pathlib import Path

from critangle.io.tables import read_table
from critangle.media.layers import Layers
from critangle.media.logs import block_log
from critangle.media.typed import typed_layers


def read_layers(
    path: Path | str, *, block: float | None = None, vtop: float | None = None
) -> Layers:
    """Read a layer table, or cut a LAS well log into layers.

    Parameters
    ----------
    path : path
        A table in any form that the programs read, or a log whose name ends in ``.las``.
    block : float, optional
        For a log, the layers' thickness (m). By default they end where the log changes most.
    vtop : float, optional
        For a log, the P velocity (m/s) of the ground above it. By default that of its first layer.

    Returns
    -------
    Layers
        In m, m/s and kg/m³. Units in the headings are converted.

    Examples
    --------
    >>> import pathlib
    >>> import critangle as ca
    >>> text = "Thickness (m),Vp (km/s),Vs (km/s),Density\\n5,0.4,0.2,1800\\n,1.6,0.8,2100\\n"
    >>> _ = pathlib.Path("site.csv").write_text(text)
    >>> ca.read_layers("site.csv").vp.tolist()
    [400.0, 1600.0]
    """
    if Path(path).suffix.lower() != ".las":
        return typed_layers(read_table(path), {})
    from critangle.io.las import read_log

    return typed_layers(block_log(read_log(path), block, vtop=vtop), {})
