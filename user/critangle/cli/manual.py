"""A program's manual, read from its source as Madagascar's `sfdoc` reads it.

A main declares each parameter by a literal call with its help in a comment, beside or below it:
`par.float("v", 1500)  # [1-9] help`. The call makes the key legal, however it is laid out.
"""

import ast
import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

from critangle.cli.shared import shared_declarations

_DOCSTRING = re.compile(r'"""(.*?)"""', re.DOTALL)
_PARAMETER = re.compile(
    r'(list_)?par\.(bool|int|float|string)\(\s*"(\w+)"\s*(?:,\s*([^)]+))?\)'
    r"(?:\s*#\s*(\[[^\]]+\])?\s*([^#\n]+\S))?"
)
_STREAM = re.compile(r"(\w+)\s*=\s*rsf\.(Input|Output)\(")
STANDARD_KEYS = ("par", "datapath", "out", "--out", "--dryrun")


def sources() -> dict[str, Path]:
    """The main of every program, by the program's name."""
    return {f"sf{path.stem[1:]}": path for path in sorted(Path(__file__).parents[1].glob("M*.py"))}


@dataclass(frozen=True)
class ProgramParameter:
    name: str
    kind: str
    default: str
    choices: str
    help: str


def _parameters(text: str) -> tuple[ProgramParameter, ...]:
    parameters: dict[str, ProgramParameter] = {}
    for many, kind, name, default, choices, words in _PARAMETER.findall(text):
        default = {"True": "y", "False": "n"}.get(default, default.strip('"'))
        kind += "s" if many else ""
        parameters.setdefault(name, ProgramParameter(name, kind, default, choices, words))
    return tuple(parameters.values())


def _keys(code: str) -> set[str]:
    """The keys that some code reads from `par` or `list_par`."""
    keys = set()
    for node in ast.walk(ast.parse(code)):
        match node:
            case ast.Call(ast.Attribute(ast.Name("par" | "list_par")), [ast.Constant(key), *_]):
                keys.add(str(key))
    return keys


@dataclass(frozen=True)
class Manual:
    name: str
    summary: str
    comments: str
    streams: str
    parameters: tuple[ProgramParameter, ...]
    shared: tuple[ProgramParameter, ...]  # those of cli/shared.py
    keys: set[str]  # every one that the program takes

    @classmethod
    def of(cls, source: Path) -> "Manual":
        text = source.read_text(encoding="utf-8")
        summary, _, comments = _DOCSTRING.findall(text)[0].strip().partition("\n")
        streams = " ".join(
            f"{'<' if side == 'Input' else '>'} {name}.rsf" for name, side in _STREAM.findall(text)
        )
        name = "sf" + re.sub("^(M|sf)", "", source.stem)
        own, whole = _parameters(text), text + shared_declarations(name)
        shared, keys = _parameters(whole)[len(own) :], {*STANDARD_KEYS, *_keys(whole)}
        return cls(name, summary, comments.strip(), streams, own, shared, keys)

    @property
    def synopsis(self) -> str:
        settings = (f"{parameter.name}={parameter.default}" for parameter in self.parameters)
        return " ".join([self.name, self.streams, *settings])

    def page(self) -> str:
        def fill(text: str, indent: int) -> str:
            return textwrap.fill(text, 92, subsequent_indent=" " * indent)

        parameters = (
            fill(f"{p.kind:<7} {f'{p.name}={p.default}':<17} {p.choices} {p.help}", 27)
            for p in self.parameters + self.shared
        )
        sections = {
            "NAME": self.name,
            "DESCRIPTION": self.summary,
            "SYNOPSIS": fill(self.synopsis, 4),
            "COMMENTS": self.comments,
            "PARAMETERS": "\n".join(parameters),
        }
        return "\n".join(
            f"{title}\n{textwrap.indent(body, '    ')}" for title, body in sections.items() if body
        )
