"""The online knowledge gradient (Ryzhov, Powell and Frazier, 2012)."""

from corads_agents.belief_agent import BeliefAgent
from corads_gym.arrays import Bools, Floats
from corads_gym.model.envelope import knowledge_gradient


class KnowledgeGradient(BeliefAgent):
    """The online knowledge gradient: vi-cor at depth 1, with the integral in closed form."""

    def evaluate(self, available: Bools) -> Floats:
        gradient = knowledge_gradient(self.belief, available)
        return self.belief.mean + (self.steps_left - 1) * gradient
