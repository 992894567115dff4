"""Input that changes nothing says so."""

import gymnasium as gym
import pytest

from corads_gym import InputError, InputWarning

IDS = ["CorrelatedAds-v0", "CorrelatedAdsSlate-v0", "CorrelatedAdsPages-v0"]


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("env_id", IDS)
def test_options_and_attributes_warn_and_name_the_way_that_works(make, env_id):
    env = make(env_id)
    with pytest.warns(InputWarning, match=r"gym.make\(…, horizon=") as caught:
        env.reset(options={"horizon": 3})
    assert caught[0].filename == __file__
    with pytest.warns(InputWarning, match=r"gym.make\(…, noise_variance="):
        env.unwrapped.noise_variance = 3
    env.reset(options={})
    env.unwrapped.my_own_note = 3


def test_a_setting_through_the_wrappers_warns():
    with pytest.warns(InputWarning, match="horizon"):
        gym.make(IDS[0]).set_wrapper_attr("horizon", 3)


@pytest.mark.parametrize("env_id", [*IDS, "CorrelatedAdsReplay-v0"])
def test_an_unknown_argument_is_the_error_after_which_torchrl_goes_on(env_id):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        gym.make(env_id, frameskip=1)
    assert isinstance(caught.value, InputError)
