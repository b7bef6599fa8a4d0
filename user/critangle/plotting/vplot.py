"""A figure as Vplot, the format of Madagascar's pens and of its `scons test`."""

import io
import struct

from matplotlib.figure import Figure
from PIL import Image

from critangle.plotting.style import render

_UNITS = 600  # to the inch
_SCREEN = (10.24 / 0.75, 10.24)  # inches
_FIRST_COLOUR = 256  # the lower numbers are the pens' own colours


def render_vplot(figure: Figure) -> bytes:
    """The figure as one raster of 256 colours that fills Vplot's standard screen."""
    image = Image.open(io.BytesIO(render(figure, "png"))).convert("RGB").quantize(256)
    (columns, rows), palette = image.size, image.getpalette() or []
    scale = _UNITS * min(_SCREEN[0] / columns, _SCREEN[1] / rows)
    commands = [b"Ss", b"e"]  # standard style, and erase
    for index in range(len(palette) // 3):
        commands.append(struct.pack("<c4h", b"C", _FIRST_COLOUR + index, *palette[3 * index :][:3]))
    corner = round(scale * columns), round(scale * rows)
    commands.append(struct.pack("<c8h", b"R", 0, _FIRST_COLOUR, 0, 0, *corner, columns, rows))
    pixels = image.tobytes()
    for row in range(rows):  # each is drawn once, and is one run of `columns` bytes
        commands += [struct.pack("<3h", 1, 1, columns), pixels[row * columns : (row + 1) * columns]]
    return b"".join(commands)
