"""The observations that give the same numbers for each ad, which the shared network reads."""

from corads_gym.model.budget_features import BUDGET_FEATURE_NAMES
from corads_gym.model.doubt_features import DOUBT_FEATURE_NAMES
from corads_gym.model.features import FEATURE_NAMES

WIDTHS = {
    "features": len(FEATURE_NAMES),
    "doubts": len(DOUBT_FEATURE_NAMES),
    "budgets": len(BUDGET_FEATURE_NAMES),
}
"""The numbers for each ad. They all differ, as a Stable-Baselines3 model is known by its width."""
