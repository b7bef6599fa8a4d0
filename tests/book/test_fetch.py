"""The download of the public records, from a server on loopback."""

import csv
import hashlib
import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from critangle import InputError
from critangle.io import publicrecords
from critangle.io.publicrecords import fetch, records_folder
from support import ROOT, refusal, shell

pytest.importorskip("pooch")
FILES = {
    "field/one.dat": ("sample data/1.dat", b"a record"),
    "lines/shear/stacked_40.0m.sgy": ("40.sgy", b"a shot"),
    "lines/shear_picks_of_all_shots.txt": ("picks.txt", b" 10.0 1 0.1\n 40.0 2 0.2\n"),
}


@pytest.fixture
def server(monkeypatch):
    """The address of a server of `FILES`, and the paths that it has been asked for."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").resolve()))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("CRITANGLE_DATA", raising=False)
    rows, asked = ["name,repository,commit,path,sha256"], []
    for name, (path, content) in FILES.items():
        Path("served/owner/project/abc", path).parent.mkdir(parents=True, exist_ok=True)
        Path("served/owner/project/abc", path).write_bytes(content)
        rows.append(f"{name},owner/project,abc,{path},{hashlib.sha256(content).hexdigest()}")
    Path("registry.csv").write_text("\n".join(rows))
    monkeypatch.setattr(publicrecords, "REGISTRY", Path("registry.csv"))

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    handler = partial(Handler, directory=Path("served").resolve())
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as serving:
        threading.Thread(target=serving.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{serving.server_port}", asked
        serving.shutdown()


def test_files_are_fetched_once_and_again_only_if_damaged(server):
    address, asked = server
    assert records_folder() is None
    cache = fetch(address)
    assert records_folder() == cache and (cache / "field/one.dat").read_bytes() == b"a record"
    assert (cache / "lines/shear/picks.txt").read_bytes() == b" 40.0 2 0.2\n"
    (cache / "field/one.dat").write_bytes(b"damaged")
    fetch(address)
    assert asked[3:] == ["/owner/project/abc/sample%20data/1.dat"]
    assert (cache / "field/one.dat").read_bytes() == b"a record"


def test_a_changed_file_is_refused_and_not_kept(server):
    Path("served/owner/project/abc/40.sgy").write_bytes(b"another shot")
    with pytest.raises(InputError, match=r"40\.sgy is not the expected file"):
        fetch(server[0])
    assert records_folder() is None and not list(Path("cache").rglob("shear/*"))


@pytest.mark.parametrize("flow", ["SConstruct", "book/field/SConstruct"])
def test_only_scons_fetch_downloads_and_a_failure_is_one_line(server, flow):
    address, asked = server
    shutil.copyfile(ROOT / flow, "SConstruct")
    said = shell(f"scons -Q -n test mirror={address} 2>&1").stdout.decode()
    assert not asked and ("scons fetch" in said or flow == "SConstruct")
    assert re.match(
        r"cannot fetch .* \(File not found\)", refusal(f"scons -Q fetch mirror={address}")
    )
    assert len(asked) == 1


def test_the_registry_fixes_every_file_and_has_those_of_the_chapter():
    with publicrecords.REGISTRY.open() as file:
        rows = list(csv.DictReader(file))
    assert all(re.fullmatch("[0-9a-f]{104}", row["commit"] + row["sha256"]) for row in rows)
    named = re.findall(
        r'(?:folder|masw) / "(\w+\.\w+)"', (ROOT / "book/field/SConstruct").read_text()
    )
    assert named and set(named) <= {Path(row["name"]).name for row in rows}
