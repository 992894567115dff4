"""The README's figure, and the animation of the page of concepts. It writes to docs/images/.

python -m benchmarks.pictures
"""

import io
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image

from benchmarks.leaderboard import DRIFTING, policy_for
from corads_agents import make_agent
from corads_train import compare
from corads_train.reports.drawing import figure_files, house_style
from corads_train.studies.comparison.figures import regret_figures
from corads_train.studies.suite.problems import PAPER_AGENTS, PROBLEMS

FOLDER = Path(__file__).parent.parent / "docs" / "images"
STEPS = 40


def panel(problem: str, title: str, agents: dict[str, str]) -> Image.Image:
    """On the leaderboard's episodes."""
    scenario, episodes = PROBLEMS[problem].scenario, PROBLEMS[problem].episodes
    agents = agents | {name: name for name in PAPER_AGENTS}
    is_precise = scenario.burst is None
    result = compare(scenario, agents, episodes=episodes, precise=is_precise)
    results = result.to_dict()
    # Colours follow the agents' order, which must be the same in both panels.
    results["agents"] = {name: results["agents"][name] for name in agents}
    with house_style():
        drawn = next(regret_figures(results, result._details())).figure
        drawn.suptitle(title, x=0.01, horizontalalignment="left", fontweight="bold")
        return Image.open(io.BytesIO(figure_files(drawn, ["png"])["png"]))


def figure() -> None:
    on_people = {"trained policy": policy_for("correlation"), "planner": "planner"}
    on_bursts = {"trained policy": "ppo-burst", "vi-cor with drift": DRIFTING}
    left = panel("correlation", "The paper's problem", on_people)
    right = panel("bursts", "A weak ad surges", on_bursts)
    both = Image.new("RGB", (left.width + right.width, left.height))
    both.paste(left)
    both.paste(right, (left.width, 0))
    both.save(FOLDER / "regret.png", optimize=True)


def animation() -> None:
    env = gym.make("corads_gym:CorrelatedAds-v0", horizon=STEPS, render_mode="rgb_array")
    agent = make_agent("planner", env, seed=0)
    agent.reset(env.reset(seed=4)[1])
    frames = [np.asarray(env.render())]
    for _ in range(STEPS):
        agent.observe(env.step(agent.act())[4])
        frames.append(np.asarray(env.render()))
    first, *rest = (
        Image.fromarray(frame).quantize(64, Image.Quantize.FASTOCTREE) for frame in frames
    )
    # Most is learnt in the first steps, so they pass slowly.
    pauses = [600] * 8 + [120] * (STEPS - 8) + [2500]
    first.save(FOLDER / "belief.gif", save_all=True, append_images=rest, duration=pauses, loop=0)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    figure()
    animation()
