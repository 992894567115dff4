from corads_agents import make_agent
from corads_gym import load_scenario
from corads_train.evaluation.loop import simulator
from corads_train.training.priced_regret import PricedRegret

SCENARIO = load_scenario("budgets", horizon=40, budgets=10)


def charged_and_real_regret(name):
    env = simulator(SCENARIO, 400, observation="payoff")
    agent = make_agent(name, env, seed=0)
    agent.reset(env.reset(seed=0)[1])
    priced, charged = PricedRegret(env), 0
    for _ in range(SCENARIO.horizon):
        _, regret, info = priced.step(agent.act())
        agent.observe(info)
        charged += regret
    return charged, env.regret


def test_it_tells_policies_apart_as_the_real_regret_does_with_less_noise():
    (ours, our_real), (oracle, oracle_real) = map(charged_and_real_regret, ("myopic", "golden"))
    error = (ours - oracle) - (our_real - oracle_real)
    assert abs(error.mean()) < 4 * error.std() / 400**0.5 < 0.1 * (ours - oracle).mean()
    assert ours.std() < 0.5 * our_real.std()
    assert 0 < oracle.mean() < 0.25 * oracle_real.mean()
