"""Writes simulated-clicks.csv: a made-up click report, with a row for each day and ad.

python examples/simulate_clicks.py
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = 28
PRODUCTS = {"Boots": 0.3, "Sandals": -0.4, "Hats": -0.1, "Umbrellas": 0.2}
FORMATS = {"banner": -0.3, "square": 0.0, "video": 0.35}
# The day on which an ad starts, and its daily impressions, where they are not the usual ones.
LATE = {"Boots video": (27, 0), "Hats square": (25, 12), "Umbrellas video": (18, 500)}

rng, rows = np.random.default_rng(3), []
for (item, appeal), (form, pull) in product(PRODUCTS.items(), FORMATS.items()):
    ad = f"{item} {form}"
    start, traffic = LATE.get(ad, (0, rng.choice([800, 3000, 9000])))
    level = appeal + pull + rng.normal(0, 0.08) + np.cumsum(rng.normal(0, 0.015, DAYS))
    for day, date in list(enumerate(pd.date_range("2025-05-01", periods=DAYS)))[start:]:
        shown = rng.poisson(traffic * rng.uniform(0.8, 1.2))
        rows.append((date, ad, item, form, shown, rng.binomial(shown, 0.015 * np.exp(level[day]))))
report = pd.DataFrame(
    sorted(rows), columns=["Date", "Ad", "Product", "Format", "Impressions", "Clicks"]
)
Path(__file__).with_name("simulated-clicks.csv").write_text(
    "Simulated report: every figure is made up\n\n"
    + report.to_csv(index=False, lineterminator="\n")
)
