"""Write simulated-visitors.csv: made-up visitors, and what each of four ads would have earned."""

from pathlib import Path

import numpy as np
import pandas as pd

rng, rows = np.random.default_rng(0), 1500
device = rng.choice(["phone", "desktop", "tablet"], rows, p=[0.55, 0.35, 0.1])
age = rng.integers(18, 76, rows)
past_spend = rng.lognormal(4, 1, rows)
hour = rng.integers(24, size=rows)

# The hour matters to no ad. Age matters to one in a line, and to another by a bump.
generosity = 0.3 * np.log(past_spend)
means = {
    "trainers": generosity + 1.0 * (device == "phone") - (age - 45) / 25,
    "garden": generosity + 1.8 * np.exp(-(((age - 58) / 9) ** 2)) - 0.2,
    "laptops": generosity + 1.4 * (device == "desktop") - 0.3,
    "watches": generosity + 1.8 * (past_spend > 150) - 0.3,
}
visitors = pd.DataFrame({"device": device, "age": age, "past spend": past_spend, "hour": hour})
visitors["age"] = visitors["age"].astype("Int64").mask(rng.random(rows) < 0.05)
for ad, mean in means.items():
    visitors[ad] = mean + rng.normal(0, 0.4, rows)
visitors.round(2).to_csv(Path(__file__).with_name("simulated-visitors.csv"), index=False)
