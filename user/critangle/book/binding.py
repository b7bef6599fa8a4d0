"""The whole book: each chapter built in its own folder, then bound."""

import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from SCons.Script import ARGUMENTS, COMMAND_LINE_TARGETS, Exit, GetOption

from critangle.book.typeset import LIBRARY, facts, typeset
from critangle.core.errors import InputError
from critangle.flows.actions import Paths, action
from critangle.io.publicrecords import GITHUB, fetch, records_folder
from critangle.proj import project, user_path

NEEDS_RECORDS = "needs its records; get them with scons fetch, or name their folder with data=DIR"


def fetch_if_asked() -> None:
    """Do `scons fetch` at once, since a flow cannot list records that are not yet there."""
    if "fetch" not in COMMAND_LINE_TARGETS:
        return
    if not GetOption("no_exec") and not GetOption("clean"):
        try:
            print(f"the public records are in {fetch(ARGUMENTS.get('mirror', GITHUB))}")
        except InputError as error:
            print(error, file=sys.stderr)
            Exit(1)
    Exit(0)


def Book(folder: str, chapters: Sequence[str]) -> None:
    """The targets `fetch`, `book` and `test`, from `folder`/cover.typ and the chapters there."""
    fetch_if_asked()
    if not {"book", "test"} & set(COMMAND_LINE_TARGETS):
        return
    top = Path(folder)
    papers = []
    for chapter in (top / name for name in chapters):
        if (
            "data" not in ARGUMENTS
            and not records_folder()
            and "data_folder(" in _flow_text(chapter)
        ):
            print(f"{chapter} is left out; it {NEEDS_RECORDS}")
        elif GetOption("clean"):
            _scons(chapter, "-c")
        else:
            papers.append(_chapter_steps(chapter))
    outputs = [str(top / "book.pdf"), str(top / "index.html")]
    sources = [str(top / "cover.typ"), str(LIBRARY), *papers]
    book = project.Command(outputs, sources, action(_bind, "bind $TARGETS"))
    project.Clean(book, str(top / "build"))
    project.Alias("book", book)


def _flow_text(chapter: Path) -> str:
    flow = chapter / "SConstruct"
    return flow.read_text(encoding="utf-8") if flow.is_file() else ""


def _chapter_steps(chapter: Path) -> object:
    """The chapter's own SCons always runs: only it knows what is out of date."""

    def run(target: str, *_: Paths) -> None:
        _scons(chapter, target)

    paper = project.Command(str(chapter / "paper.pdf"), [], action(partial(run, "paper"), None))
    test = project.Alias(f"test-{chapter.name}", [], action(partial(run, "test"), None))
    project.Alias("test", test)
    project.Precious(paper)
    for step in (paper, test):
        project.AlwaysBuild(step)
        project.SideEffect("#.chapter", step)  # one chapter at a time, with all of the -j jobs
    return paper


def _scons(chapter: Path, target: str) -> None:
    if not (chapter / "SConstruct").is_file():
        raise InputError(f"the chapter {chapter} is missing")
    command = [sys.executable, "-m", "SCons", "-Q", f"-j{GetOption('num_jobs')}", target]
    if "data" in ARGUMENTS:
        command.append(f"data={user_path(ARGUMENTS['data'])}")
    print(f"{chapter}:", flush=True)
    if subprocess.run(command, cwd=chapter, check=False).returncode:
        raise InputError(f"{chapter} failed, as it says above")


def _bind(targets: Paths, sources: Paths) -> None:
    """The chapters are set one by one, so that their labels and counters cannot clash."""
    cover, library, *papers = sources
    build = cover.with_name("build")
    build.mkdir(exist_ok=True)
    shutil.copyfile(library, build / library.name)
    chapters = []
    for number, paper in enumerate(papers, 1):
        name, text, inputs = paper.parent.name, paper.with_suffix(".typ"), {"chapter": str(number)}
        typeset(text, build / f"{name}.pdf", inputs)
        chapters.append({"name": name, **facts(text, inputs)})
    for target in targets:
        typeset(cover, target, {"chapters": json.dumps(chapters)})
