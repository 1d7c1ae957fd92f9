"""Odd zips, odd names, and servers that answer with errors."""

import threading
import zipfile
from functools import partial
from http.server import ThreadingHTTPServer
from pathlib import Path

import pytest

import sweep
from tasks import InputError
from tests.sweep.cube.test_reader import Handler
from tests.sweep.helpers import assert_same, cli, study

pytestmark = pytest.mark.slow


@pytest.fixture
def cube(requests):
    return sweep.run(study(algorithms="ss"), "out.zarr")


class Moody(Handler):
    """It answers with the error that the server's `error_for` gives for a file, if any."""

    def do_GET(self):
        if code := self.server.error_for(Path(self.translate_path(self.path))):
            self.send_error(code)
        else:
            super().do_GET()


@pytest.fixture
def web(here, monkeypatch):
    monkeypatch.setattr("sweep.cube.locations._RETRY_SECONDS", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Moody, directory=here)) as server:
        server.socket.listen(128)
        server.asked, server.ranges, server.broken = [], True, False
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("name", ["out.zip", "out.nc"])
def test_an_unavailable_server_is_asked_again_and_then_quoted(cube, web, name):
    cli("export", "out.zarr", "-o", name)
    answers = iter([503])
    web.error_for = lambda file: next(answers, None)
    assert_same(f"{web.url}/{name}", cube)
    web.error_for = lambda file: 503 if file.is_file() else None
    with pytest.raises(InputError, match=r"Cannot read .*503"):
        sweep.open_cube(f"{web.url}/{name}")
    answers = iter([None])
    web.error_for = lambda file: next(answers, 503)
    with pytest.raises(InputError, match=r"Cannot read .*503"):
        sweep.open_cube(f"{web.url}/{name}")


def test_a_server_that_forbids_absent_files_is_named_as_the_cause(cube, web):
    web.error_for = lambda file: None if file.is_file() else 403
    with pytest.raises(InputError, match=r"403.*does not exist.*publish a zip"):
        sweep.open_cube(f"{web.url}/out.zarr").rounds.load()
    cli("export", "out.zarr", "-o", "out.zip")
    assert_same(f"{web.url}/out.zip", cube)


@pytest.mark.parametrize("root", [".", "out.zarr"])
def test_a_zip_with_backslashes_opens(cube, root):
    with zipfile.ZipFile("windows.zip", "w") as archive:
        for path in Path("out.zarr").rglob("*"):
            name = path.relative_to(root).as_posix().replace("/", "\\")
            if path.is_dir():
                archive.writestr(f"{name}\\", b"")
            else:
                archive.writestr(name, path.read_bytes())
    assert_same("windows.zip", cube)
    assert cli("status", "windows.zip").exit_code == 0


@pytest.mark.parametrize("stem", ["x::y", "x[1]*"])
def test_a_local_name_is_no_chain_of_urls_and_no_pattern(cube, stem):
    for suffix in ".zip", ".nc", ".zarr":
        assert cli("export", "out.zarr", "-o", stem + suffix).exit_code == 0
    for suffix in ".zip", ".nc", ".zarr":
        assert_same(stem + suffix, cube)
