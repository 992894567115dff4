"""A torch network's weights and its optimiser's moments as plain arrays, and back."""

from collections import defaultdict
from collections.abc import Mapping

import torch
from torch import Tensor, nn

from corads_agents.networks.layers import Singles, Weights


def recurrent_weights(layer: nn.Module) -> dict[str, Tensor]:
    """Those of an LSTM or a GRU, named as `corads_agents.networks` reads them."""
    own = layer.state_dict()
    return {
        f"{ours}.{part}": own[f"{part}_{theirs}_l0"]
        for part in ("weight", "bias")
        for ours, theirs in (("input", "ih"), ("memory", "hh"))
    }


def as_arrays(tensors: Mapping[str, Tensor]) -> dict[str, Singles]:
    """Copies, which later training leaves as they are."""
    return {name: tensor.numpy().copy() for name, tensor in tensors.items()}


def training_state(network: nn.Module, optimizer: torch.optim.Optimizer) -> dict[str, Singles]:
    """A copy of all the weights, and of Adam's moments."""
    tensors = {f"policy/{name}": tensor for name, tensor in network.state_dict().items()}
    for index, moments in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": tensor for name, tensor in moments.items()}
    return as_arrays(tensors)


def restore_state(network: nn.Module, optimizer: torch.optim.Optimizer, state: Weights) -> None:
    weights = {}
    moments: dict[int, dict[str, Tensor]] = defaultdict(dict)
    for key, array in state.items():
        group, _, name = key.partition("/")
        if group == "policy":
            weights[name] = torch.tensor(array)
        else:
            index, name = name.split("/")
            moments[int(index)][name] = torch.tensor(array)
    for place, parameter in enumerate(optimizer.param_groups[0]["params"]):
        shapes = {name: moment.shape for name, moment in moments[place].items()}
        if shapes != {"step": (), "exp_avg": parameter.shape, "exp_avg_sq": parameter.shape}:
            raise ValueError("the optimiser's state does not fit the network")
    network.load_state_dict(weights)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": dict(moments)})
