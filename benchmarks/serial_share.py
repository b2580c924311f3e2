"""What limits a decomposition on many ranks: python -m benchmarks.serial_share [TREE]

By default it takes the fan of 1000 that benchmarks.speed wrote.
It runs on two workers, and notes what rank 0 does alone, how often all wait, and what is sent.
"""

from __future__ import annotations

import pickle
import sys
import time
from collections import Counter

started_s = time.perf_counter()


def main() -> None:
    import hydrobid
    from benchmarks.measure import OUT, ROOT
    from hydrobid.engine.parallel.team import Team
    from hydrobid.solve.decomposition.scenario_pool import ScenarioPool

    tally: Counter[str] = Counter()
    run = Team._run

    def noted(team: Team, tasks: list) -> list:
        before_s = time.perf_counter()
        results = run(team, tasks)
        tally["seconds in tasks"] += time.perf_counter() - before_s
        before_s = time.perf_counter()
        kind = "MB to each rank at the start" if tasks[0] and tasks[0].makes else "MB sent"
        sent = tasks[:1] if "start" in kind else tasks
        tally[kind] += len(pickle.dumps(sent)) / 1e6
        tally["MB received"] += len(pickle.dumps(results)) / 1e6
        tally["scenario solves"] += sum(len(found) for found in results if found)
        tally["seconds of counting"] += time.perf_counter() - before_s
        return results

    hand_out = ScenarioPool.run

    def counted(*arguments: object) -> list:
        tally["passes and waves"] += 1
        return hand_out(*arguments)

    Team._run, ScenarioPool.run = noted, counted
    tree = sys.argv[1] if len(sys.argv) > 1 else OUT / "1000.csv"
    hydrobid.bid(ROOT / "topologies/two-reservoir.yaml", tree, workers=2).write(OUT / "serial")
    whole_s = time.perf_counter() - started_s - tally.pop("seconds of counting")
    tally["seconds on rank 0 alone"] = whole_s - tally["seconds in tasks"]
    for name, amount in tally.items():
        print(f"{name}: {amount:.1f}")


if __name__ == "__main__":
    main()
