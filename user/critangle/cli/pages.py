"""The manuals as Markdown. `python -m critangle.cli.pages docs/programs` writes them."""

import re
import sys
import textwrap
from pathlib import Path

from critangle.cli.manual import Manual, ProgramParameter, sources

_INDEX = """# Programs

Each page is the program's `--help`. Every program also takes `par=FILE`, `datapath=`, `out=`,
`verb=` and `--dryrun=`, which [files.md](../files.md#parameters) describes.

| program | what it does |
|---|---|
{rows}

`python -m critangle.cli.pages docs/programs` writes these pages from the programs' sources.
"""
_PAGE = """# {manual.name}

{summary}

```
{manual.name} {manual.streams} key=value ...
```

{comments}

| parameter | type | default | meaning |
|---|---|---|---|
{rows}

{shared}[All programs](README.md)
"""


def pages() -> dict[str, str]:
    """The text of each file, by its name."""
    manuals = [Manual.of(source) for source in sources().values()]
    rows = (f"| [{m.name}]({m.name}.md) | {_prose(m.summary)} |" for m in manuals)
    return {
        "README.md": _INDEX.format(rows="\n".join(rows)),
        **{f"{manual.name}.md": _page(manual) for manual in manuals},
    }


def _page(manual: Manual) -> str:
    return _PAGE.format(
        manual=manual,
        summary=_prose(manual.summary),
        comments="\n\n".join(map(_paragraph, manual.comments.split("\n\n"))),
        rows="\n".join(map(_row, manual.parameters)),
        shared=_shared(manual),
    )


def _shared(manual: Manual) -> str:
    """The index names verb=, which every program takes."""
    keys = " ".join(f"`{p.name}=`" for p in manual.shared if p.name != "verb")
    return keys and f"It also takes {keys}; see [files.md](../files.md).\n\n"


def _paragraph(text: str) -> str:
    """Examples and aligned lists keep their layout."""
    laid_out = re.search(r"(?m)^ ", text)
    return f"```\n{textwrap.dedent(text)}\n```" if laid_out else _prose(text)


def _row(parameter: ProgramParameter) -> str:
    choices = ", ".join(f"`{word}`" for word in parameter.choices.strip("[]").split(",") if word)
    meaning = ": ".join(filter(None, [choices, _prose(parameter.help)]))
    return f"| `{parameter.name}` | {parameter.kind} | {parameter.default} | {meaning} |"


def _prose(text: str) -> str:
    return re.sub(r"[|*<$]|(?<!\w)_", r"\\\g<0>", text)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for name, page in pages().items():
        (folder / name).write_text(page, encoding="utf-8")
