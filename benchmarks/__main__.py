"""Run every benchmark, or those named: `python -m benchmarks thesis sizes`."""

import os
import platform
import subprocess
import sys

NAMES = (
    "thesis",
    "released",
    "sizes",
    "sweeps",
    "driver",
    "long_sweeps",
    "lazy",
    "experiments",
    "merging",
    "sparse",
    "published",
    "heuristics",
    "worst",
    "structure",
    "covering",
    "records",
    "leasing",
    "public",
    "pmedian",
    "points",
    "few_sites",
    "decimals",
    "tsplib",
    "steps",
    "threads",
    "certificates",
)

chosen = sys.argv[1:] or NAMES
if unknown := set(chosen) - set(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(NAMES)}.")
print(
    f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True
)
for name in chosen:
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], env=one_thread):
        sys.exit(f"The benchmark {name!r} failed.")
