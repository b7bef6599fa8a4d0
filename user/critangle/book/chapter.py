"""The end of a chapter's SConstruct: its text, its locked values and their test."""

import json
import sys
from pathlib import Path

from SCons.Script import ARGUMENTS, DEFAULT_TARGETS, Copy

from critangle.book import locks
from critangle.book.binding import NEEDS_RECORDS, fetch_if_asked
from critangle.book.typeset import LIBRARY, typeset
from critangle.core.errors import InputError
from critangle.flows.actions import action
from critangle.io.publicrecords import records_folder
from critangle.io.tables import read_table
from critangle.proj import End, project, user_path

LOCKED = Path("locked.csv")
TYPESET = action(lambda targets, sources: typeset(sources[0], targets[0]), "typst $SOURCE $TARGET")


def data_folder() -> Path:
    """The folder that `data=DIR` names, or else that of the public field records."""
    fetch_if_asked()
    folder: Path | None
    if "data" in ARGUMENTS:
        folder = Path(user_path(ARGUMENTS["data"]))
    else:
        folder = records / "field" if (records := records_folder()) else None
    if folder is None or not folder.is_dir():
        sys.exit(f"this chapter {NEEDS_RECORDS}")
    return folder


def Chapter(tables: locks.Tolerances) -> None:
    """Make paper.pdf and paper.html from paper.typ. It takes the place of `End()`.

    `tables` names each table that the text reads, with the tolerances of the columns to lock:
    `{"picks": {"angle": 0.05, "v2": "1%"}, "paper.csv": {}}`. The column "*" stands for the rest.
    """
    End()
    files = [name if "." in name else f"{name}.rsf" for name in tables]
    results = project.Command("build/results.json", files, action(_collect, "collect $TARGET"))
    library = project.Command("build/book.typ", str(LIBRARY), Copy("$TARGET", "$SOURCE"))
    figures = [node for node in project.Glob("Fig/*") if node.has_builder()]
    for output in ("paper.pdf", "paper.html"):
        paper = project.Command(output, ["paper.typ", results, library, figures], TYPESET)
        project.Default(project.Alias("paper", paper))
    everything = project.Alias("chapter", list(DEFAULT_TARGETS))
    project.Default(None, everything)  # so that a second run says "up to date" only once
    tolerances = {Path(name).stem: columns for name, columns in tables.items()}

    def lock(_: list[Path], __: list[Path]) -> None:
        locks.write_locks(json.loads(results[0].get_contents()), tolerances, LOCKED)

    def test(_: list[Path], __: list[Path]) -> None:
        if faults := locks.departures(json.loads(results[0].get_contents()), tolerances, LOCKED):
            raise InputError("\n".join(faults))
        print(f"{Path.cwd().name}: the results match {LOCKED}")

    project.AlwaysBuild(project.Alias("lock", results, action(lock, f"write {LOCKED}")))
    project.AlwaysBuild(project.Alias("test", results, action(test, None)))


def _collect(targets: list[Path], sources: list[Path]) -> None:
    tables = {path.stem: read_table(path, literal=True) for path in sources}
    targets[0].write_text(locks.dump_results(tables))
