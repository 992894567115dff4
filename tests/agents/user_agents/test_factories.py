"""What users pass as an agent, or as its factory."""

import pytest
import torch

from corads_gym import InputError
from corads_train import compare


class Network(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.head = torch.nn.Linear(2, 2)

    def forward(self, inputs):
        return self.head(inputs)


class PlayingNetwork(Network):
    def choose(self):
        return 0

    def update(self, ad, payoff):
        pass


@pytest.mark.parametrize(
    "agents",
    [
        [Network()],
        {"mine": Network},
        [lambda problem: Network()],
        torch.nn.Sequential(torch.nn.Tanh(), torch.nn.Tanh()),
    ],
    ids=["module", "class", "factory", "sequential"],
)
def test_a_bare_torch_module_is_refused_with_the_class_to_build_on(agents):
    with pytest.raises(InputError, match=r"torch module.*subclass of corads_agents\.Agent"):
        compare("toy", agents, episodes=2)


def test_a_torch_module_with_the_methods_of_an_agent_plays():
    assert compare("toy", [PlayingNetwork], episodes=2).ranking == ("PlayingNetwork",)
