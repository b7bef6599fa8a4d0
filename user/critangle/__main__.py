"""`python -m critangle example DIR` writes the main flow and the manual into a folder."""

import argparse
import shlex
import sys
from pathlib import Path

from critangle import __version__
from critangle.core.errors import InputError
from critangle.io.example import write_example


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m critangle",
        description="Critical-angle reflectometry. Its programs, such as sfcritpick, are commands "
        "of their own; each prints its manual with --help.",
    )
    parser.add_argument("--version", action="version", version=f"critangle {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    example = commands.add_parser("example", help="write the main flow and the manual to a folder")
    example.add_argument("folder", type=Path, metavar="DIR")
    folder = parser.parse_args(sys.argv[1:] or ["--help"]).folder
    try:
        write_example(folder)
    except InputError as error:
        sys.exit(f"critangle: {error}")
    except OSError as error:
        sys.exit(f"critangle: cannot write {folder}: {error.strerror or error}; choose another")
    scons = Path(sys.executable).with_name("scons")
    print(
        f"The flow is {folder / 'SConstruct'}, and the manual starts at "
        f"{folder / 'manual' / 'README.md'}. Run it with:\n\n"
        f"    cd {shlex.quote(str(folder))} && "
        f"{shlex.quote(str(scons)) if scons.exists() else 'scons'} -Q\n\n"
        "Add data=FILE for a record of your own, or data=FOLDER for a line."
    )


if __name__ == "__main__":
    main()
