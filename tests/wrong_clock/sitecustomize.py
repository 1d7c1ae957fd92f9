"""Makes `tasks.clock` run at the wrong rate, in every Python process that has this on its path.

`make test CLOCK_RATE=0.2` stands for a machine five times as fast as this one, and `CLOCK_RATE=5`
for one five times as slow. The tests must pass on both.
"""

import os
import sys
from importlib.machinery import PathFinder

RATE = float(os.environ.get("CLOCK_RATE", "1"))


class ClockFinder:
    """Changes `tasks.clock` when it is imported, since some processes must not import it at all."""

    @staticmethod
    def find_spec(name, path, target=None):
        if name != "tasks.clock":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_change(module):
            execute(module)
            read = module._read
            module._read = lambda: RATE * read()

        spec.loader.exec_module = execute_and_change
        return spec


sys.meta_path.insert(0, ClockFinder)
