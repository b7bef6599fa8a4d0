"""The whole book: each chapter built in its own folder, then bound."""

import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from SCons.Script import ARGUMENTS, COMMAND_LINE_TARGETS, GetOption

from critangle.book.typeset import LIBRARY, facts, typeset
from critangle.core.errors import InputError
from critangle.flows.actions import Paths, action
from critangle.proj import project, user_path


def Book(folder: str, chapters: Sequence[str]) -> None:
    """The targets `book` and `test`, from `folder`/cover.typ and the chapters beside it."""
    if not {"book", "test"} & set(COMMAND_LINE_TARGETS):
        return
    top = Path(folder)
    papers = []
    for chapter in (top / name for name in chapters):
        if "data" not in ARGUMENTS and "data_folder(" in _flow_text(chapter):
            print(f"{chapter} is left out; it needs its records, as data=DIR")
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
