import pytest

from corads_gym import InputError
from corads_train import backtest, compare, sweep


def test_each_point_is_that_agents_result_in_a_comparison(corads, tmp_path):
    flags = "--values 0.1 10 --episodes 50 --json --out"
    document = corads("sweep", *flags.split(), tmp_path).json
    assert (document["scenario"]["name"], document["option"]) == ("burst", "noise_variance")
    assert list(document["series"]) == ["vi-cor", "ucb1-normal-cor"]
    low, high = document["series"]["vi-cor"]
    alone = compare("burst", {"it": "vi-cor,noise_variance=10"}, episodes=50).outcomes["it"]
    assert (high["value"], high["regret"]) == (10, alone.regret.mean())
    assert low["regret"] != high["regret"]
    assert (tmp_path / "figures/sweep.png").stat().st_size > 5000


def test_sweeps_any_option_on_a_file(root, tmp_path):
    file = root / "examples/simulated-payoffs.csv"
    result = sweep("correlation", [True, False], "myopic", payoffs=file, out=tmp_path)
    _, without = result.to_dict()["series"]["myopic"]
    alone = backtest(file, {"it": "myopic,correlation=false"}).to_dict()["agents"]["it"]
    assert without["percent_of_golden"] == alone["percent_of_golden"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"option": "depth"}, "no values to try for depth"),
        ({"option": "dept", "values": [1]}, "Did you mean 'depth'"),
        ({"values": [1, -1]}, "noise_variance must be greater than 0"),
        ({"scenario": "pair", "payoffs": [[1.0]]}, "or on a scenario"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(**arguments)
