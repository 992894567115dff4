"""What each of `matcher`'s constants is worth: the paired change in regret as it is varied.

python -m benchmarks.tune_matcher FOLDER [CONSTANT ...]

FOLDER holds `mushrooms`, `shuttle` and `letter`, as docs/results/visitors.md describes them.
`jester` is kept for confirming, and the seed is not the reported one.
"""

import sys
from functools import partial

from benchmarks.paired import change, mean
from benchmarks.visitor_tables import made_up_tables, real_table
from corads_agents.policies.matcher import Matcher
from corads_agents.regression.tuning import Tuning
from corads_train import backtest_visitors
from corads_train.results import formatting

TRIALS: dict[str, tuple[float, ...]] = {
    "exploration": (0.4, 1.1),
    "neglect": (0, 1),
    "centres": (256,),
    "exact_rows": (700,),
    "late_growth": (1.5,),
    "constant": (0.15,),
    "linear": (0.003, 0.2),
    "curved": (0.003, 0.2),
    "sharpness": (0.3, 3),
    "part_spread": (2, 6),
    "shared_spread": (0.01, 2),
    "feature_spread": (0.01, 2),
}

if __name__ == "__main__":
    folder, *chosen = sys.argv[1:]
    tables = {name: real_table(folder, name) for name in ("mushrooms", "shuttle", "letter")}
    tables |= made_up_tables()
    agents = {"as it is": partial(Matcher, tuning=Tuning())}
    for name in chosen or TRIALS:
        for value in TRIALS[name]:
            tuning = Tuning()._replace(**{name: value})  # type: ignore[arg-type]
            agents[f"{name} = {value}"] = partial(Matcher, tuning=tuning)
    columns = []
    for table in tables.values():
        result = backtest_visitors(table, agents, episodes=10, seed=1, jobs=-1, progress=True)
        usual, *varied = (result.outcomes[name].regret for name in agents)
        columns.append([mean(usual), *(change(each, usual) for each in varied)])
    rows = [list(row) for row in zip(agents, *columns, strict=True)]
    print(formatting.table(["", *tables], rows, "pipe"))
