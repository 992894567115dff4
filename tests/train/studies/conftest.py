import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def shop_log():
    """Ad b suits phones and c desktops. On average a, b and c pay 0.5, 1 and 0.8."""

    def draw(rows=1500, seed=0, effect=1.0):
        rng = np.random.default_rng(seed)
        phone, each = rng.random(rows) < 0.5, np.arange(rows)
        side = np.where(phone, effect, -effect)
        means = np.column_stack([np.full(rows, 0.5), 1 + side, 0.8 - side])
        # The logger shows c mostly to those whom it suits, and b to those whom it does not.
        chances = np.where(phone[:, None], [0.8, 0.1, 0.1], [0.1, 0.4, 0.5])
        shown = (chances.cumsum(axis=1)[:, :-1] < rng.random((rows, 1))).sum(axis=1)
        log = {
            "ad": np.array([*"abc"])[shown],
            "payoff": means[each, shown] + rng.normal(0, 1, rows),
            "chance": chances[each, shown],
            "device": np.where(phone, "phone", "desktop"),
            "age": rng.normal(40, 10, rows),
            "mine": np.where(phone, "b", "a"),
        }
        return pd.DataFrame(log)

    return draw
