"""Steps that SCons does in its own process."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from SCons.Script import Action

from critangle.core.errors import InputError

Paths = list[Path]


def action(work: Callable[[Paths, Paths], None], message: str | None) -> Any:
    """An SCons action from `work(targets, sources)`, which fails by raising InputError."""

    def act(target: list, source: list, env: Any) -> int:
        try:
            work(*([Path(str(node)) for node in nodes] for nodes in (target, source)))
        except InputError as error:
            print(error, file=sys.stderr)
            return 1
        return 0

    return Action(act, message)
