"""Policies and exact solvers for `corads_gym`'s environments."""

from corads_agents.advice.adviser import recommend
from corads_agents.advice.live.agent import LiveAgent
from corads_agents.advice.recommendation import Recommendation
from corads_agents.base.agent import Agent
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.base.splitting_agent import SplittingAgent
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_agents.registry import agent_names, make_agent
from corads_agents.solvers.solution import Solution, solve

__all__ = [
    "Agent",
    "BeliefAgent",
    "LiveAgent",
    "Recommendation",
    "Solution",
    "SplittingAgent",
    "UnsupportedProblemError",
    "agent_names",
    "make_agent",
    "recommend",
    "solve",
]
