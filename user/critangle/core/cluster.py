"""Whether a Dask cluster can run our tasks, found out before any is sent."""

from collections.abc import Mapping
from typing import Any

from critangle.core.errors import InputError
from critangle.core.version import fingerprint

# Sent as text for `eval`: a function of ours could not be unpickled where critangle is missing.
_FINGERPRINT = "__import__('critangle.core.version', fromlist=['']).fingerprint()"


def scheduler_versions(address: str, timeout: float) -> dict[str, Any]:
    """As `Client.get_versions`, without the workers. It needs no client, which fails halfway
    against another Dask and then hangs as it closes."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    from distributed import Security, rpc
    from distributed.versions import get_versions

    async def ask() -> Any:
        security = Security().get_connection_args("client")
        async with rpc(address, timeout=timeout, connection_args=security) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), 2 * timeout)

    with ThreadPoolExecutor(1) as thread:  # this one may already run an event loop, in a notebook
        theirs = thread.submit(asyncio.run, ask()).result()
    return {"client": get_versions(), "scheduler": theirs, "workers": {}}


def require_same_dask(address: str, versions: Any) -> None:
    """`versions` is what `Client.get_versions` gives. Dask's messages change between releases."""
    members = {"the scheduler": versions["scheduler"]}
    members |= {f"the worker {name}": found for name, found in versions["workers"].items()}
    for package in ("python", "distributed"):
        ours = _release(versions["client"], package)
        for member, found in members.items():
            if (theirs := _release(found, package)) != ours:
                name = "Dask" if package == "distributed" else "Python"
                raise InputError(
                    f"{member} of {address} has {name} {theirs} and this machine has {ours}; "
                    "install the same one on all"
                )


def _release(found: Mapping[str, Any], package: str) -> str:
    version = str(found.get("packages", {}).get(package))
    return ".".join(version.split(".")[:2]) if package == "python" else version


def require_same_critangle(client: Any, address: str, workers: list[str] | None = None) -> None:
    """On those workers, or without any, on the scheduler, which unpickles every task too."""
    if workers is not None:
        answers = client.run(eval, _FINGERPRINT, {}, workers=workers, on_error="return")
        answers = {f"the worker {name}": answer for name, answer in answers.items()}
    else:
        try:
            answers = {"the scheduler": client.run_on_scheduler(eval, _FINGERPRINT, {})}
        except ImportError as error:
            answers = {"the scheduler": error}
    for member, answer in answers.items():
        if answer == fingerprint() or isinstance(answer, OSError):  # a lost worker does no harm
            continue
        has = f"critangle {answer}"
        if isinstance(answer, Exception):
            missing = getattr(answer, "name", None) or str(answer)
            has = f"a critangle that does not start ({answer})"
            if "critangle" in missing:
                has = "an older critangle" if "critangle." in missing else "no critangle"
        raise InputError(
            f"{member} of {address} has {has}, and this machine has {fingerprint()}; "
            "install the same one on all"
        )
