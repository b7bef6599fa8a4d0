"""What a project, Madagascar's or the stand-in, must learn to run our programs."""

import os
import re
import sys
import sysconfig
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from critangle.cli.manual import sources
from critangle.core.errors import InputError
from critangle.core.version import fingerprint
from critangle.flows.actions import Paths, action
from critangle.flows.shell import spawn

# A command starts a stage of a pipe, or follows sfomp and its parameters.
_STAGE = re.compile(
    r"((?:^|\||&&)\s*(?:(?:sf)?(?:omp|mpi)\s+(?:\S+=\S*\s+)*)?)([\w.-]+)(?=\s|\||$)"
)
_ENDS_IN_CRITPLOT = re.compile(r"(^|\|)\s*(sf)?critplot(\s[^|]*)?$")


def with_prefix(flow: str, known: Callable[[str], object]) -> str:
    """The flow with `sf` before each command that is `known` by that longer name."""
    return _STAGE.sub(lambda m: f"{m[1]}sf{m[2]}" if known(f"sf{m[2]}") else m[0], flow)


def adapt(project: Any) -> None:
    _widen_environment(project["ENV"])
    project["SPAWN"] = spawn
    project.Flow = partial(_flow, project, project.Flow)
    project.Plot = partial(_figure, project.Plot)
    project.Result = partial(_figure, project.Result)
    if hasattr(project, "figdir"):  # Madagascar's, which has locked figures
        project.Test = partial(_test, project, project.Test)


def _widen_environment(environment: dict[str, str]) -> None:
    """Pass on the user's settings, and find our programs in a venv that is not activated."""
    folders = [sysconfig.get_path("scripts"), Path(sys.argv[0]).absolute().parent]
    folders += [os.environ.get("PATH"), environment["PATH"]]
    environment.update({**os.environ, **{key: str(value) for key, value in environment.items()}})
    environment["PATH"] = os.pathsep.join(str(folder) for folder in folders if folder)


def _flow(
    project: Any, plain: Callable, target: Any, source: Any, flow: str, *more: Any, **kw: Any
) -> Any:
    """`more` is there because rsf.proj passes the parts of a split step on by position."""
    programs = sources()
    flow = flow and with_prefix(flow, programs.get)
    commands = [command for _, command in _STAGE.findall(flow or "")]
    last = programs.get(commands[-1]) if commands else None
    if kw.get("split") and kw["split"][0] > 2 and last and _writes_rows(last):
        kw.setdefault("reduce", "cat axis=2")
    step = plain(target, source, flow, *more, **kw)
    if step and (programs.keys() & commands or "-m critangle" in flow):
        project.Depends(step, project.Value(f"critangle {fingerprint()}"))
    return step


def _writes_rows(main: Path) -> bool:
    """Whether a program's output has its gathers on axis 2, as tables and RMS curves do."""
    return main.stem == "Meventrms" or "write_table(" in main.read_text(encoding="utf-8")


def _figure(
    plain: Callable, target: str, source: Any, flow: str | None = None, *more: Any, **kw: Any
) -> Any:
    """A figure by sfcritplot is a PDF, unless `suffix` says otherwise."""
    source, flow = (source, flow) if flow else (target, source)
    if _ENDS_IN_CRITPLOT.search(flow) and not more:
        kw.setdefault("suffix", ".pdf")
    return plain(target, source, flow, *more, **kw)


def _test(project: Any, plain: Callable, target: str, figure: str, **kw: Any) -> Any:
    """Madagascar compares only Vplot figures, and passes any other. Ours have the same bytes for
    the same input, so those are compared."""
    if figure.endswith(".vpl"):
        return plain(target, figure, **kw)
    locked = Path(project.figdir, os.path.relpath(figure, project.resdir))

    def compare(_: Paths, figures: Paths) -> None:
        cure = f"check it, then run scons {locked.stem}.lock"
        if not locked.is_file():
            raise InputError(f"{figure} has no locked copy {locked}; {cure}")
        if locked.read_bytes() != figures[0].read_bytes():
            raise InputError(f"{figure} differs from {locked}; {cure}")

    test = project.Command(target, figure, action(compare, f"compare {figure}"))
    project.Alias("test", test)  # End() makes these only if it finds a viewer
    project.Alias("lock", str(locked))
    return project.AlwaysBuild(test)
