"""The GRU policy in torch, with the two heads that only training needs."""

import torch
from torch import Tensor, nn

from corads_agents.networks.layers import Singles
from corads_train.training.weights import as_arrays, recurrent_weights

_CRITIC_WIDTH = 64


class GruNetwork(nn.Module):
    """Its memory and scorer are `corads_agents.networks.layers.gru_step` and `mlp`."""

    def __init__(self, num_ads: int, width: int) -> None:
        super().__init__()
        self.memory = nn.GRU(2 * num_ads + 1, width)
        self.scorer = nn.Sequential(nn.Linear(width, width), nn.Tanh(), nn.Linear(width, num_ads))
        self.belief_head = nn.Linear(width, 2 * num_ads)
        self.critic = nn.Sequential(
            nn.Linear(2 * num_ads + 1, _CRITIC_WIDTH),
            nn.ReLU(),
            nn.Linear(_CRITIC_WIDTH, _CRITIC_WIDTH),
            nn.ReLU(),
            nn.Linear(_CRITIC_WIDTH, 1),
        )
        with torch.no_grad():
            # Units start with memories from 2 to 150 steps long, as a sum of payoffs must not fade
            # (Tallec and Ollivier, "Can recurrent neural networks warp time?", 2018).
            keep_gate = self.memory.get_parameter("bias_hh_l0")[width : 2 * width]
            keep_gate.copy_(torch.linspace(0, 5, width))

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """From whole episodes (T, B, 2N + 1), the scores and the guess at the belief."""
        states, _ = self.memory(inputs)
        return self.scorer(states), self.belief_head(states)

    def value(self, beliefs: Tensor, inputs: Tensor) -> Tensor:
        """The return to come. It reads the real belief, so that it is no burden on the memory."""
        mean, spread = beliefs.chunk(2, dim=-1)
        gaps, time_left = mean - mean.amax(dim=-1, keepdim=True), inputs[..., -1:]
        values: Tensor = self.critic(torch.cat([gaps, spread, time_left], dim=-1))
        return values[..., 0]

    def sharpen(self, factor: float) -> None:
        for parameter in self.scorer[-1].parameters():
            parameter.data *= factor

    def acting_weights(self) -> dict[str, Singles]:
        """A copy of the weights that choose an ad, named as `corads_agents.networks` reads them."""
        tensors = nn.Sequential(self.scorer[0], self.scorer[2]).state_dict()
        tensors |= recurrent_weights(self.memory)
        return as_arrays(tensors)
