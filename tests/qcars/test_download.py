import hashlib
import socket
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from qcars import InputError, format_instance, generate, write_instance
from qcars.library import Entry, catalogue, load
from qcars.library.locate import library_folder
from qcars.library.lookup import gather

INSTANCE = generate(6, 2, name="Remote6")
DATA = format_instance(INSTANCE).encode()


@pytest.fixture(autouse=True)
def one_file_library(monkeypatch, no_library):
    remote = Entry(
        "qcarslib", "Remote6", "Remote6.pcar", 6, 2, hashlib.sha256(DATA).hexdigest(), ""
    )
    entries = (*catalogue("bundled"), remote)
    monkeypatch.setattr(import_module("qcars.library.catalogue"), "_entries", lambda: entries)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The file as a loopback server offers it."""
    file = tmp_path / "server" / "Remote6.pcar"
    file.parent.mkdir()
    file.write_bytes(DATA)
    handler = partial(SimpleHTTPRequestHandler, directory=file.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("QCARS_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.delenv("QCARS_OFFLINE")
        yield file
        server.shutdown()


def test_a_file_is_downloaded_once(served):
    assert load("remote6").content_hash == INSTANCE.content_hash
    served.unlink()
    assert load("Remote6").content_hash == INSTANCE.content_hash


def test_a_wrong_checksum_keeps_nothing(served):
    served.write_bytes(DATA.replace(b"1", b"2"))
    with pytest.raises(InputError, match="checksum"):
        load("Remote6")
    assert not list(library_folder().iterdir())


def test_a_damaged_cache_is_fetched_again(served):
    load("Remote6")
    (library_folder() / "Remote6.pcar").write_bytes(DATA.replace(b"1", b"2"))
    assert load("Remote6").content_hash == INSTANCE.content_hash


def test_a_dead_server_says_how_to_get_the_file(monkeypatch, cli):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setenv("QCARS_MIRROR", f"http://127.0.0.1:{unheard.getsockname()[1]}")
        monkeypatch.delenv("QCARS_OFFLINE")
        ran = cli("solve Remote6")
    assert ran.code == 2
    assert "could not be reached" in ran.err and "instances import" in ran.err


def test_offline_asks_no_server(served, monkeypatch):
    monkeypatch.setenv("QCARS_OFFLINE", "1")
    with pytest.raises(InputError, match="QCARS_OFFLINE"):
        load("Remote6")


def test_fetch_turns_missing_into_here(served, cli):
    assert cli("instances list --set qcarslib --json").json[0]["file"] == "missing"
    assert cli("instances fetch qcarslib").code == 0
    assert cli("instances list --set qcarslib --json").json[0]["file"] == "here"


def test_all_goes_on_without_the_library_and_a_named_set_does_not(cli):
    ran = cli("compare --all --max-cities 8 --methods dp")
    assert (ran.code, ran.err.count("Going on without")) == (0, 1)
    assert cli("compare --set qcarslib --methods dp").code == 2


def test_a_zip_is_imported_by_content_and_by_name(cli):
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.writestr("deep/renamed.pcar", DATA)
        archive.writestr("Own.PCAR", format_instance(generate(5, 2)))
    assert cli("instances import both.zip").code == 0
    assert (load("Remote6").n_cities, load("own").n_cities) == (6, 5)


def test_a_folder_with_a_bad_file_imports_nothing(cli):
    Path("files").mkdir()
    write_instance(INSTANCE, "files/good.pcar")
    Path("files/wrong.pcar").write_text("NAME : wrong")
    assert cli("instances import files").code == 2
    assert not library_folder().exists()


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [("../out.pcar", 10, "outside"), ("big.pcar", 2**25, "past the limit")],
)
def test_a_zip_may_not_escape_or_swell(cli, name, size, cause):
    with zipfile.ZipFile("bad.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, b" " * size)
    ran = cli("instances import bad.zip")
    assert ran.code == 2 and cause in ran.err


@pytest.fixture
def scripted(monkeypatch):
    """A loopback server that gives the listed replies in turn, and then the file."""
    replies, pauses = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = replies.pop(0) if replies else "whole"
            if reply == "silence":
                self.rfile.read(1)
            elif reply != "hang up":
                self.send_response(reply if isinstance(reply, int) else 200)
                self.send_header("Retry-After", "7")
                self.send_header("Content-Length", str(len(DATA)))
                self.end_headers()
                self.wfile.write(DATA[:50] if reply == "half" else DATA)

    module = import_module("qcars.library.download")
    monkeypatch.setattr(module, "time", SimpleNamespace(sleep=pauses.append))
    monkeypatch.setattr(module, "_TIMEOUT_SECONDS", 0.5)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("QCARS_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.delenv("QCARS_OFFLINE")
        yield replies, pauses
        server.shutdown()


BAD_REPLIES = {
    429: "429 Too Many",
    503: "asked to wait 7 s",
    "half": "cut off",
    "hang up": "cut off",
    "silence": "timed out",
}


@pytest.mark.parametrize("reply", BAD_REPLIES)
def test_a_bad_reply_is_tried_again(scripted, reply):
    replies, pauses = scripted
    replies.append(reply)
    assert load("Remote6").content_hash == INSTANCE.content_hash
    assert (pauses[0] == 7) == isinstance(reply, int)


@pytest.mark.parametrize("reply", BAD_REPLIES)
def test_retries_are_few_and_the_cause_is_named(scripted, reply):
    replies, _ = scripted
    replies += [reply] * 9
    with pytest.raises(InputError, match=BAD_REPLIES[reply]):
        load("Remote6")
    assert len(replies) == 5


def test_a_set_goes_on_past_a_file_that_cannot_be_had(scripted):
    replies, _ = scripted
    replies += [404, *["half"] * 4]
    [remote] = catalogue("qcarslib")
    paths, failures = gather(replace(remote, file=f"{k}.pcar") for k in range(4))
    assert ([path.name for path in paths], len(failures)) == (["2.pcar", "3.pcar"], 2)
