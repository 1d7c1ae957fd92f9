"""The package, installed far from its checkout. Slow, and in need of a package index."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = [
    pytest.mark.skipif(not os.environ.get("TEST_INSTALL"), reason="slow: set TEST_INSTALL=1"),
    pytest.mark.timeout(1800),
]


def environment(folder, *packages):
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin" / "pip", "install", "--quiet", *packages], check=True)
    return folder / "bin"


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_once_installed_and_xarray_alone_reads_it(here, source):
    package = wheel(here / "dist") if source == "wheel" else f"git+{ROOT.as_uri()}"
    programs = environment(here / "with", package)
    subprocess.run([programs / "sweep", "run", "demo", "-o", "demo.zarr"], check=True)
    python = environment(here / "without", "xarray", "zarr") / "python"
    check = "import xarray; assert xarray.open_zarr('demo.zarr').error.notnull().all()"
    subprocess.run([python, "-W", "error", "-c", check], check=True)
