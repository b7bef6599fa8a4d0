"""`Flow`, `Plot`, `Result` and `End` on plain SCons, with the arguments of Madagascar's own."""

import os
from typing import Any

from SCons.Defaults import DefaultEnvironment
from SCons.Environment import Environment

from critangle.flows.adapt import with_prefix

Names = str | list[str] | None


def _files(names: Names, suffix: str) -> list[str]:
    words = names.split() if isinstance(names, str) else names or []
    return [name if "." in name else name + suffix for name in words]


class Project(Environment):
    def Flow(
        self,
        target: Names,
        source: Names,
        flow: str,
        stdout: int = 1,
        stdin: int = 1,
        suffix: str = ".rsf",
        src_suffix: str = ".rsf",
        **_cluster_options: Any,
    ) -> Any:
        """`stdout` is 1 for the first target, 0 for nowhere and -1 for the terminal.

        A step with `split=`, `reduce=` and the like runs whole, which gives the same result.
        """
        targets, sources = _files(target, suffix), _files(source, src_suffix)
        command = " ".join(with_prefix(flow, self.WhereIs).split())
        if stdin and sources:
            command = f"< $SOURCE {command}"
        command += {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, "")
        step = self.Command(targets, sources, command)
        self.Clean(step, [f"{name}@" for name in targets if name.endswith(".rsf")])
        self.Default(step)
        return step

    def Plot(self, target: str, source: Names, flow: str, suffix: str = ".vpl", **kw: Any) -> Any:
        return self.Flow(target, source, flow, suffix=suffix, **kw)

    def Result(self, target: str, source: Names, flow: str, **kw: Any) -> Any:
        return self.Plot(os.path.join("Fig", target), source, flow, **kw)


DefaultEnvironment(tools=[])
# Binaries stay beside their headers, so that two flows cannot overwrite each other's.
project = Project(tools=[], ENV={"PATH": os.defpath, "DATAPATH": "./"})


def Flow(target: Names, source: Names, flow: str, **kw: Any) -> Any:
    """Make `target` from `source` by a pipe of programs."""
    return project.Flow(target, source, flow, **kw)


def Plot(target: str, source: Any, flow: str | None = None, **kw: Any) -> Any:
    """A figure in this folder. With two arguments, the source has the target's name."""
    return project.Plot(target, source if flow else target, flow or source, **kw)


def Result(target: str, source: Any, flow: str | None = None, **kw: Any) -> Any:
    """A figure in Fig/."""
    return project.Result(target, source if flow else target, flow or source, **kw)


def End() -> None:
    """Madagascar makes its viewing and printing targets here; there are none without it."""
