"""`python -m benchmarks.soak [KILLS [LANES]]`"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.soak.lane import run_lane
from benchmarks.support.table import show

wanted = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
lanes = int(sys.argv[2]) if len(sys.argv) > 2 else 2
shares = [len(range(lane, wanted, lanes)) for lane in range(lanes)]
with ProcessPoolExecutor(lanes, get_context("spawn")) as pool:
    results = list(pool.map(run_lane, range(lanes), shares))

kills = sum((each.kills for each in results), Counter())
under_way = sum((each.under_way for each in results), Counter())
rows = [[*kind, kills[kind], under_way[kind]] for kind in sorted(kills)]
rows.append(["All", "", kills.total(), under_way.total()])
show("Kills", ["Of", "While", "Kills", "With work under way"], rows)

differing = sum(each.differing for each in results)
print(
    f"{sum(each.rounds for each in results)} rounds, "
    f"{sum(each.compared for each in results):,} cells compared at their ends, "
    f"{sum(each.retried for each in results)} sweeps needed --retry, {differing} cells differ."
)
lost = sum(each.lost for each in results)
print(
    f"{sum(each.due for each in results):,} runs had finished 5 s before a kill, {lost} were lost. "
    f"{sum(each.divided for each in results)} slow instances were divided. "
    f"{sum(each.left_out for each in results)} of {sum(each.sick for each in results)} "
    "sick workers were left out."
)
sys.exit(1 if differing or lost else 0)
