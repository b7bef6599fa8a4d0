"""A Dask cluster is checked before it is given any work."""

import pytest

from critangle import InputError
from critangle.core import parallel
from critangle.core.cluster import require_same_dask

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    loopback = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, **options, **loopback) as started:
        yield started


def on_workers(cluster, code):
    with distributed.Client(cluster, set_as_default=False) as client:
        client.run(exec, f"import sys\n{code}", {})


FORGET = "[sys.modules.pop(name) for name in list(sys.modules) if name.startswith('critangle')]\n"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("import critangle; critangle.__version__ = '0.0.9'", r"has critangle 0\.0\.9"),
        ("sys.modules['critangle.core.version'] = None", "has an older critangle"),
        ("sys.modules['critangle'] = None", "has (no|an older) critangle"),
    ],
)
def test_a_worker_with_another_critangle_is_refused_at_once(cluster, change, cause):
    on_workers(cluster, FORGET + change)
    with (
        pytest.raises(InputError, match=f"the worker .* {cause}"),
        parallel.workers(1, cluster.scheduler_address),
    ):
        pass
    on_workers(cluster, FORGET)
    with parallel.workers(1, cluster.scheduler_address) as workers:
        assert workers.wait(workers.submit(abs, -2)) == 2


def test_another_dask_or_python_is_named():
    def member(python="3.11.7.final.0", dask="2025.1.0"):
        return {"packages": {"python": python, "distributed": dask}}

    same = {"client": member(), "scheduler": member("3.11.9.final.0"), "workers": {"w": member()}}
    require_same_dask("here", same)
    with pytest.raises(InputError, match=r"the scheduler of here has Dask 2024\.8\.0"):
        require_same_dask("here", same | {"scheduler": member(dask="2024.8.0")})
    with pytest.raises(InputError, match=r"the worker w of here has Python 3\.12"):
        require_same_dask("here", same | {"workers": {"w": member("3.12.1.final.0")}})
