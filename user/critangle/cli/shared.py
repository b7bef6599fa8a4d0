"""Parameters that many programs take, declared once in the form that `sfdoc` reads.

Madagascar's installer runs this file by itself, so it imports nothing.
"""

_EVERY_PROGRAM = """
par.bool("verb", False)  # say what is written, and how long it took
"""
_GATHERS = """
par.string("offset")  # file of offsets in place of axis 2, m
par.bool("half")  # the offsets are half offsets; by default n, unless their label says so
par.string("head")  # trace headers that give the geometry: the tfile= of sfsegyread
"""
_LAYERS = """
list_par.float("thickness")  # of each layer from the top, m; columns add to or replace layers=
list_par.float("vp")  # vertical P velocity of each layer, m/s
list_par.float("vs")  # vertical S velocity of each layer, m/s; 0 for a fluid
list_par.float("rho")  # density of each layer, kg/m3
list_par.float("qp")  # quality factor of P waves
list_par.float("qs")  # quality factor of S waves
list_par.float("eps")  # Thomsen epsilon
list_par.float("delta")  # Thomsen delta
list_par.float("gamma")  # Thomsen gamma
list_par.float("eps1")  # Tsvankin epsilon, in the plane normal to x1
list_par.float("eps2")  # Tsvankin epsilon, in the plane normal to x2
list_par.float("delta1")  # Tsvankin delta, in the plane normal to x1
list_par.float("delta2")  # Tsvankin delta, in the plane normal to x2
list_par.float("delta3")  # Tsvankin delta, in the horizontal plane
list_par.float("gamma1")  # Tsvankin gamma, in the plane normal to x1
list_par.float("gamma2")  # Tsvankin gamma, in the plane normal to x2
list_par.float("azimuth")  # of x1 in each layer, degrees
par.string("las")  # LAS well log to use in place of layers=
par.float("block")  # thickness of the layers cut from the log, m; by default where it changes
list_par.string("curves")  # names of the P, S and density curves of the log
par.float("zmin")  # top of the part of the log to use, m
par.float("zmax")  # base of that part, m
par.float("vtop")  # P velocity above the log, m/s
"""
# The programs that take each group, less the "sf" of their names.
_TAKERS = {
    _LAYERS: "anisoinv avofit avosynth critangle critlapse critpick incidence layerfit postcrit "
    "reflcoef reflectivity",
    _GATHERS: "avofit critlapse critpick critplot critsection dispimage eventrms firstbreaks "
    "fkmute layerfit postcrit specrecomp",
}


def shared_declarations(program: str, main: str = "") -> str:
    """Those that a program, such as "sfcritpick", takes besides its own.

    `sfdoc` keeps a key's last help, so any that the text of its `main` declares are left out.
    """
    groups = [text for text, names in _TAKERS.items() if program[2:] in names.split()]
    lines = [line for text in (*groups, _EVERY_PROGRAM) for line in text.strip().splitlines()]
    calls = {line: line.removeprefix("list_").partition('")')[0] + '"' for line in lines}
    return "".join(f"{line}\n" for line, call in calls.items() if call not in main)
