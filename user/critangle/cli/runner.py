"""How a program starts and ends."""

import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from critangle.cli.manual import Manual
from critangle.cli.parameters import Par, parse_arguments
from critangle.core.errors import Caution, InputError


def say(program: str, message: object) -> None:
    """One line on standard error."""
    words = "".join(c if c.isprintable() else " " for c in str(message)).split()
    print(f"{program}: {' '.join(words)}", file=sys.stderr)


def program(body: Callable[[Par], None]) -> Callable[[], NoReturn]:
    """Make a main into a command: a result and status 0, or one line and no output at all."""

    def command() -> NoReturn:
        manual = Manual.of(Path(body.__code__.co_filename))
        arguments = sys.argv[1:]
        if {"--help", "-h"} & set(arguments) or (not arguments and os.isatty(0)):
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # a pager may be closed early
            print(manual.page())
            sys.exit(0)
        cautions = _catch_warnings(manual.name)
        try:
            for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(ending) != signal.SIG_IGN:
                    signal.signal(ending, signal.default_int_handler)
            _run(body, Par(manual.name, parse_arguments(arguments, manual.keys)))
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("CRITANGLE_TRACEBACK"):
                raise
            status, message = _explain(error)
            if cautions and isinstance(error, InputError):  # the first may be its real cause
                message += f" ({cautions[0]})"
            say(manual.name, message)
            sys.exit(status)
        for text in cautions:
            say(manual.name, text)
        sys.exit(0)

    return command


def _run(body: Callable[[Par], None], par: Par) -> None:
    start, verbose = time.monotonic(), par.bool("verb", False)
    try:
        body(par)
        if not par.dryrun:
            par.staging.commit()
    finally:
        par.staging.discard()
    if verbose:
        say(par.program, f"done in {time.monotonic() - start:.2g} s")


def _catch_warnings(name: str) -> list[str]:
    """Ours become one line each; those of other libraries mean nothing to the user.

    A terminal gets them at once. Elsewhere they wait in the list, so that a failure is one line.
    """
    held: list[str] = []
    process = os.getpid()

    def show(message: object, *_: object, **__: object) -> None:
        if os.isatty(2) or os.getpid() != process:
            say(name, f"warning: {message}")
        else:
            held.append(f"warning: {message}")

    if not os.environ.get("CRITANGLE_TRACEBACK"):
        warnings.simplefilter("ignore")
    warnings.simplefilter("default", Caution)
    warnings.showwarning = show
    return held


def _explain(error: BaseException) -> tuple[int, str]:
    match error:
        case InputError():
            return 1, str(error)
        case KeyboardInterrupt():
            return 128 + signal.SIGINT, "interrupted; run it again for a result"
        case BrokenPipeError():
            return 128 + signal.SIGPIPE, "the output pipe closed early; check the next program"
        case MemoryError():
            return 1, "out of memory; use a smaller input"
        case OSError(filename=None):
            return 1, f"{error.strerror or error}; check the disk and run it again"
        case OSError():
            return 1, f"{error.filename}: {error.strerror}; check the name and permissions"
    kind = type(error).__name__
    return 2, f"internal error ({kind}: {error}); report it, run with CRITANGLE_TRACEBACK=1"
