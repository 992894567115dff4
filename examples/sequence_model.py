"""Train a small sequence model on a recorded log, and rank it. It takes about a minute.

    corads record --scenario people --agents random thompson --episodes 4000 --out people.parquet
    python examples/sequence_model.py people.parquet

From the ads and payoffs so far, the model learns to name the best ad. Drawing an ad from its answer
is then Thompson sampling (Lee and others, "Supervised Pretraining Can Learn In-Context
Reinforcement Learning", 2023). A sharper draw explores less, which suits a short horizon.
From logs of `thompson` alone, the model would learn that the ad shown most is the best, and then
believe its own first choices.
"""

import sys

import pandas as pd
import torch
from torch import nn

from corads_agents import Agent
from corads_train import compare

NUM_ADS, PRIOR_MEAN, SHARPNESS = 5, 5.0, 1.5


def tokens(ads: torch.Tensor, payoffs: torch.Tensor) -> torch.Tensor:
    """The ad, one-hot, and its centred payoff at the same place. The ad -1 gives only zeros."""
    shown = (ads[..., None] == torch.arange(NUM_ADS)).float()
    return torch.cat([shown, shown * (payoffs[..., None].float() - PRIOR_MEAN)], dim=-1)


class Model(nn.Module):
    def __init__(self, width: int = 48) -> None:
        super().__init__()
        self.memory = nn.GRU(2 * NUM_ADS, width, batch_first=True)
        self.head = nn.Linear(width, NUM_ADS)

    def forward(self, inputs, state=None):
        outputs, state = self.memory(inputs, state)
        return self.head(outputs), state


def fit(log: pd.DataFrame, updates: int = 800) -> Model:
    shape = (-1, log["step"].nunique())
    ads, payoffs, best = (
        torch.tensor(log[name].to_numpy()).reshape(shape) for name in ("ad", "payoff", "best_ad")
    )
    # Each step sees only the steps before it, and the first sees a blank.
    inputs = nn.functional.pad(tokens(ads, payoffs), (0, 0, 1, 0))[:, :-1]
    torch.manual_seed(0)
    model = Model()
    optimizer = torch.optim.Adam(model.parameters(), lr=0.01)
    decay = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, updates)
    for _ in range(updates):
        batch = torch.randint(len(inputs), (64,))
        logits, _ = model(inputs[batch])
        optimizer.zero_grad()
        nn.functional.cross_entropy(logits.transpose(1, 2), best[batch].long()).backward()
        optimizer.step()
        decay.step()
    return model.requires_grad_(False)


def as_agent(model: Model) -> type[Agent]:
    class SequenceModel(Agent):
        """It plays a batch of episodes at once, with a row of the hidden state for each."""

        def start(self, opening):
            blank = torch.zeros(len(opening.priors.mean), 1, 2 * NUM_ADS)
            self.logits, self.state = model(blank)

        def learn(self, ads, payoffs, weight):
            inputs = tokens(torch.tensor(ads), torch.tensor(payoffs))
            self.logits, self.state = model(inputs[:, None], self.state)

        def evaluate(self, available):
            # The largest of the logits plus Gumbel noise is a draw from their softmax.
            return SHARPNESS * self.logits[:, 0].numpy() + self.rng.gumbel(size=available.shape)

    return SequenceModel


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    agent = as_agent(fit(pd.read_parquet(sys.argv[1])))
    # The log has the episodes of seed 0, so the model is scored on others.
    print(compare("people", [agent, "thompson", "vi-cor", "planner"], seed=1))
