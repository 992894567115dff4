"""Write simulated-log.csv: made-up visitors, the one ad that each was shown, and if they bought."""

from pathlib import Path

import numpy as np
import pandas as pd

rng, rows = np.random.default_rng(0), 4000
ads = np.array(["trainers", "garden", "laptops"])
device = rng.choice(["phone", "desktop"], rows, p=[0.6, 0.4])
age = rng.integers(18, 76, rows)

# Trainers suit the young, the garden the old, and laptops those at a desktop.
rates = np.column_stack(
    [
        0.34 - 0.005 * (age - 18),
        0.03 + 0.004 * (age - 18),
        0.05 + 0.2 * (device == "desktop"),
    ]
)
# The site's old rule favoured trainers on phones, but gave every ad some chance.
chances = np.where((device == "phone")[:, None], [0.6, 0.2, 0.2], [0.3, 0.3, 0.4])
shown = np.array([rng.choice(3, p=each) for each in chances])
log = {
    "visitor_id": rng.permutation(90_000)[:rows] + 10_000,
    "device": device,
    "age": age,
    "ad": ads[shown],
    "propensity": chances[np.arange(rows), shown],
    "purchase": rng.binomial(1, rates[np.arange(rows), shown]),
    "by device": np.where(device == "phone", "trainers", "laptops"),
}
pd.DataFrame(log).to_csv(Path(__file__).with_name("simulated-log.csv"), index=False)
