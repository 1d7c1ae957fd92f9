"""Damaged files end in an instance or an InputError, under caps on time and memory."""

import logging
import random
import re
import resource
import signal
import subprocess
import sys
import warnings
from contextlib import suppress

import pytest

from tasks import InputError
from tests.tasks.formats import test_benchmark_formats as benchmarks
from tests.tasks.formats import test_layouts as layouts
from tests.tasks.formats import test_mathprog as ampl
from tests.tasks.formats import test_tables as tables
from tests.tasks.formats.helpers import COSTS, EXAMPLES, OPENING, ROOT, lines, pairs, read
from tests.tasks.formats.test_geojson import feature_collection

EXPLICIT = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
FIELDS = """param max_open := 1;
param : rank_weights := 1 0.5;
param : penalty := 2 7;
param : must_open := 1 1;
"""
SAMPLES = {
    "orlib": benchmarks.ORLIB,
    "simple": benchmarks.SIMPLE,
    **{
        name: layouts.laid_out(name, OPENING, layouts.DEMAND, COSTS)
        for name in ("holmberg", "vectors", "avella")
    },
    "coursera": layouts.COURSERA,
    "pmed": layouts.PMED,
    "tsplib": layouts.TSPLIB.format("GEO", "1 0.5 0\n2 3 4\n"),
    "tsplib matrix": EXPLICIT + "EDGE_WEIGHT_SECTION\n1 2\n3\n",
    "thesis": benchmarks.MATHPROG,
    "ampl table": ampl.SETS + "param: S: f cap := Kiln 1 2 Mill 3 4 Quay 5 6;" + ampl.TABLE,
    "ampl slices": f"{ampl.FIXED}param t default 9 := {ampl.words(*ampl.SLICES)};",
    "matrix": tables.MATRIX,
    "matrix with fields": "#max_open,2\n#rank_weights,1,0.5\n#must_open,1\n#penalty,1,3\n"
    + lines(*COSTS),
    "thesis with fields": benchmarks.MATHPROG.replace("end;", FIELDS + "end;"),
    "long": tables.LONG,
    "bare matrix": lines(*COSTS),
    "bare pairs": lines(*pairs()),
    "points": "store_id,name,x,y,demand\n1,A,0.5,50,2\n2,A,1,51,3\n",
    "matrix with neighbours": "site,a,b,,site,fixed\nA,1,2,,B,3\nB,4,5,,A,6\n\n,a,b\ndemand,7,8\n",
    "points as GeoJSON": feature_collection([{"name": "A"}, {"name": "B", "demand": 2}]),
    "long roads": "from,to,km\n1,2,4\n2,3,1\n3,4,2\n2,4,9\n",
    "matrix triangle": ",a,b,c\na,0\nb,4,0\nc,7,3,0\n",
    "cover": "site,fixed,a,b,c\nA,2,1,0,\nB,3,0,1,1\ndemand,,4,0,2\n",
    "points as text": "id,geometry,demand\n1,POINT (8.5 50),2\n2,SRID=4326;POINT (9 51),3\n",
    "matrix beside a list": "Rates, east, May, draft\nclient,demand,,a,b\nb,1,,2,9\na,4,,7,1\n",
    "leasing": (EXAMPLES / "leasing.toml").read_text(),
}
PIECES = [
    *"\n\t ,;:.*[]()\"'#=-0123",
    *("", ":=", "(tr)", "default", "param", "set", "end;", "inf", "nan", "1e308", "-1", "²", "٣"),
    *("14000", "99999999", "9" * 30, "demand", "customer", "origin", "fixed", "x", "EOF", "NULL"),
]
OPTIONS = [{}] * 4 + [{"rows": "clients"}, {"open": "1"}, {"header": False}, {"opening_cost": 1}]
OPTIONS += [{"max_open": 1, "penalty": 3}, {"distance": "great-circle"}, {"closed": "1"}]
OPTIONS += [{"pairs": "symmetric"}, {"pairs": "network"}, {"pairs": "network", "radius": 3}]
OPTIONS += [{"radius": 4}, {"radius": 4, "max_open": "1..2"}]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = rng.choice([re.findall(r"[\w.]+|\W", text), text.splitlines(True)]) or [""]
        k, other = rng.randrange(len(parts)), rng.choice([*parts, *PIECES])
        changes = [[], [other], [other, parts[k]], [parts[k]] * rng.choice([2, 40])]
        parts[k : rng.choice([k + 1] * 9 + [len(parts)])] = rng.choice(changes)
        text = "".join(parts)
    return text


HANG_SECONDS = 120
"""Of processor time, for one file that should take milliseconds."""


def report_hang(number, frame):
    raise AssertionError("The reader hangs.")


def fuzz(rounds, side):
    signal.signal(signal.SIGPROF, report_hang)
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    logging.disable()
    warnings.simplefilter("error")
    for name, sample in SAMPLES.items():
        rng, format = random.Random(name), name.split()[0]
        for _ in range(rounds):
            text, options = damaged(sample, rng), dict(rng.choice(OPTIONS))
            if rng.random() < 0.2:
                options["format"] = {"thesis": "mathprog", "ampl": "mathprog", "bare": "long"}.get(
                    format, format
                )
            if name == "points" or (name in ("matrix", "bare matrix") and rng.random() < 0.2):
                with open(side, "w", encoding="utf-8") as file:  # noqa: PTH123
                    file.write(damaged(sample, rng))
                options["clients"] = side
            signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
            try:
                with suppress(InputError):
                    read(text, **options)
            except Exception as error:
                error.add_note(f"{text!r} with {options}")
                raise


@pytest.mark.parametrize("rounds", [30, pytest.param(1000, marks=pytest.mark.slow)])
def test_no_damage_crashes_hangs_or_fills_the_memory(rounds, tmp_path):
    script = f"from {__name__} import fuzz; fuzz({rounds}, {str(tmp_path / 'side.csv')!r})"
    script = "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; " + script
    child = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert child.returncode == 0, child.stderr
