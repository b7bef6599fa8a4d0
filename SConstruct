"""The main job: a shot gather goes in, its critical angle comes out.

scons                           a modelled shot, through SEG-Y to all its critical angles
scons data=FILE all=y           every critical angle of your own record
scons data=FILE                 your own record or RSF gather, by first breaks
scons data=FOLDER               a line: each shot alone, a section from all of them, and
                                report.html; it takes geometry= with gx0= and dx=, topography=,
                                shear=, edits=, shear_edits=, edit=y, nlayers=, boreholes=,
                                contours=, zmax= and title=
scons data=FILE line=y          the same for a line in one file; line=n leaves the section out
scons data=FILE t0=0.47 v=1480  by a reflection; any other key of sfcritpick may follow,
                                as may geometry= and dt= (sfshotread), vmin= and vmax= (sffkmute)
scons fetch                     download the public records of the manual and the book
scons book, scons test          the book, and the test of its results; see docs/book.md
"""

import os

from critangle.book.binding import Book
from critangle.flows.examplerecord import field_record
from critangle.flows.mainjob import REPORT, REPORT_SECTION, report_page, take
from critangle.proj import *

# Wet clay on sandstone on limestone, shot with a small charge. The sandstone dips 2 degrees. The
# record gets statics, noise and a dead channel. Then what one would read off its first reflection.
LAYERS = {"thickness": [40, 45], "vp": [1500, 2300, 3300], "vs": [450, 1100, 1800]}
LAYERS["rho"] = [1900, 2200, 2400]
SHOT = {"dip": 2, "zs": 2, "offsets": range(3, 331, 3), "nt": 700, "dt": 0.0005}
SHOT |= {"freq": 70, "delay": 0.018, "field": "velocity"}
EXAMPLE = {"vmax": "600", "t0": "0.055", "v": "1450", "delay": "0.018", "zs": "2"}
EXAMPLE["method"] = "waveform,headwave"

typed = {key: value for key, value in ARGUMENTS.items() if not key.isupper()}
FILE_KEYS = "data geometry topography times layers las offset shear edits shear_edits boreholes"
files = {key: user_path(typed[key]) for key in FILE_KEYS.split() if key in typed}
keys = typed | files

# The record: the user's own, or one that is modelled and written as SEG-Y.
modelled = "data" not in keys
if modelled:
    inline = " ".join(f"{name}={','.join(map(str, column))}" for name, column in LAYERS.items())
    Flow("exact", None, f"sfcritangle {inline}")
    project.Command("example.sgy", project.Value(repr((LAYERS, SHOT))), field_record(LAYERS, SHOT))
    keys = {"data": "example.sgy", **EXAMPLE, **keys}
data = keys.pop("data")
reading = take(keys, "geometry", "topography", "ox", "gx0", "dx", "dt", "stack")
messages = []  # the files that keep what each step said, for the report


def records(name, path):
    """The RSF file of these records."""
    if path.endswith(".rsf"):
        return path
    messages.append(f"{name}.messages")
    step = Flow(
        [name, messages[-1]],
        path if modelled else None,
        f"sfshotread file={quote(path)} {reading} 2>{messages[-1]}",
        stdin=0,
    )
    tables = [files[key] for key in ("geometry", "topography") if key in files]
    Uses(step, *([] if modelled else [path]), *tables)
    return f"{name}.rsf"


def first_breaks(name, gathers, mode, edits):
    """The file of corrections, by default NAME-edits.csv if there is one, is a source."""
    usual = user_path(f"{name}-edits.csv")
    edits = edits or (usual if editing == "y" or os.path.exists(usual) else None)
    corrections = f"edits={quote(edits)} edit={quote(editing)}" if edits else ""
    if edits:
        typed.setdefault("edits" if name == "breaks" else "shear_edits", os.path.basename(edits))
    messages.append(f"{name}.messages")
    step = Flow(
        [name, f"{name}.csv", f"{name}.sgt", f"Fig/{name}.png", messages[-1]],
        [gathers],
        f"sffirstbreaks mode={quote(mode)} {corrections} "
        f"csv=${{TARGETS[1]}} sgt=${{TARGETS[2]}} plot=${{TARGETS[3]}} 2>{messages[-1]}",
    )
    Uses(step, *filter(None, [edits]))
    if editing == "y":
        AlwaysBuild(step)
    return name


shots = records("shots", data)

# A line: the first breaks of all its shots, and the section that they give.
by_reflection = "t0" in keys or "times" in keys
is_line = "y" if "shear" in keys or (os.path.isdir(data) and not by_reflection) else "n"
section = None
if keys.pop("line", is_line) == "y":
    editing = keys.pop("edit", "n")
    breaks = [first_breaks("breaks", shots, keys.get("mode", "pp"), keys.pop("edits", None))]
    fitting = take(keys, "nlayers", "boreholes", "contours", "zmax", "title")
    tables = [files["boreholes"]] if "boreholes" in files else []
    if keys.get("shear", "").lower().endswith((".csv", ".sgt")):  # picks or layers, not records
        tables.append(keys["shear"])
        fitting += f" {take(keys, 'shear')}"
    if "shear" in keys:
        shear = records("shear-shots", keys.pop("shear"))
        breaks.append(first_breaks("shear-breaks", shear, "sh", keys.pop("shear_edits", None)))
        fitting += " shear=${SOURCES[1]}"
    section = Flow(
        ["section", "section.csv", "fit.csv", "grid.csv", "Fig/section.png", "section.messages"],
        breaks,
        f"sfcritsection {fitting} csv=${{TARGETS[1]}} fit=${{TARGETS[2]}} grid=${{TARGETS[3]}} "
        "plot=${TARGETS[4]} 2>section.messages",
    )
    Uses(section, *tables)
    typed.pop("edit", None)
    parts = [file for name in ["section", *breaks] for file in (f"{name}.rsf", f"Fig/{name}.png")]
    page = project.Command("report.html", [*parts, *messages, section[-1]], report_page(typed))
    project.Depends(page, project.Value(repr(typed)))

# Ground roll is removed if its velocities are named. First breaks are best left unfiltered. So is
# the example's waveform fit, which needs no filter, and whose statics one would smear.
UNFILTERED = ("headwave", "waveform") if modelled else ("headwave",)
band = take(keys, "vmin", "vmax", "taper", "balance")
if band:
    Flow("muted", [shots], f"sffkmute {band}")

methods = keys.pop("method", "auto").split(",")
event = take(keys, "t0", "v", "times")
settings = take(keys, *keys)
# The example's waveform fit needs no event, unless something is said of one interface.
blind = modelled and not {"t0", "v", "times", "v1", "depth", "all"} & set(typed)
picks = []
for method in methods:
    name = "picks" if method == methods[0] else f"picks-{quote(method)}"
    named = "all=y" if blind and method == "waveform" else event
    step = Flow(
        [name, f"{name}.csv", f"Fig/{name}.png"],
        ["muted" if band and method not in UNFILTERED else shots],
        f"sfcritpick method={quote(method)} {named} {settings} "
        "csv=${TARGETS[1]} plot=${TARGETS[2]}",
    )
    Uses(step, *(path for key, path in files.items() if "edits" not in key and key != "boreholes"))
    picks.append(step[0])

Default(None)
Default(AlwaysBuild(Alias("table", picks + ["exact.rsf"] * modelled, REPORT)))
if section:
    Default(AlwaysBuild(Alias("layers", [section[0], page], REPORT_SECTION)))
Book("book", ["landro2007", "zuniga2023", "jain1987", "field"])
Help(__doc__ or "")
End()
