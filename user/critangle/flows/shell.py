"""The way from a flow's text to the shell."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

# A stage that stops because the next one has read enough, as sfwindow does, has not failed.
_ANY_STAGE_FAILED = f"""
stages=("${{PIPESTATUS[@]}}") last=$?
for status in "${{stages[@]}}"; do
    case $status in 0|{128 + signal.SIGPIPE}) ;; *) exit $status;; esac
done
exit $last"""


def quote(text: object) -> str:
    """Any text as one word of a flow, which neither `Flow`, SCons nor the shell will interpret."""
    word = os.fsdecode(text) if isinstance(text, os.PathLike) else str(text)
    if re.fullmatch(r"[\w.,:=/+@%-]+", word, re.ASCII):
        return word
    # Flow splits at | && and white space even inside quotes, so these go as Bash's \xNN.
    escaped = re.sub(
        rb"[^\w.,:=/+@%()\[\]-]", lambda byte: b"\\x%02x" % byte[0][0], os.fsencode(word)
    )
    return f"$$'{escaped.decode()}'"


def spawn(
    _shell: str, _escape: Callable, _name: str, words: Sequence[str], environment: Mapping[str, str]
) -> int:
    """SCons's SPAWN, under which a step's last pipe fails if any of its stages does.

    What a step keeps by `2>NAME.messages` is shown as well, once the step has ended.
    """
    script = " ".join(words) + _ANY_STAGE_FAILED
    bash = shutil.which("bash") or "/bin/bash"
    status = subprocess.run([bash, "-c", script], env=environment, check=False).returncode
    for name in re.findall(r"2> ?([\w-]+\.messages)\b", script):
        if os.path.isfile(name):
            sys.stderr.write(Path(name).read_text(encoding="utf-8", errors="replace"))
    return status
