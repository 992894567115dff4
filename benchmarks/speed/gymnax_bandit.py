"""The fastest peer: gymnax's two-armed Gaussian bandit, as one compiled JAX program."""

from typing import Any

import gymnax
import jax
import numpy as np

from benchmarks.speed.workloads import BATCH, BATCH_STEPS, Work


def gymnax_steps() -> Work:
    """Jitted, and scanned over the steps, so that Python runs once for all of them.

    Like ours, it gets its actions ready-made, resets itself and gives observations and rewards.
    JAX's default generator is the quickest of its three on a processor.
    """
    env, settings = gymnax.make("GaussianBandit-misc")
    reset_all, step_all = jax.vmap(env.reset, (0, None)), jax.vmap(env.step, (0, 0, 0, None))

    def step(carried: Any, actions: Any) -> Any:
        key, states, _, _ = carried
        key, step_key = jax.random.split(key)
        keys = jax.random.split(step_key, BATCH)
        observations, states, rewards, *_ = step_all(keys, states, actions, settings)
        return (key, states, observations, rewards), None

    play = jax.jit(lambda start, actions: jax.lax.scan(step, start, actions))
    key, reset_key = jax.random.split(jax.random.key(0))
    observations, states = reset_all(jax.random.split(reset_key, BATCH), settings)
    start = key, states, observations, jax.numpy.zeros(BATCH)
    actions = jax.device_put(np.random.default_rng(0).integers(2, size=(BATCH_STEPS, BATCH)))

    def work() -> int:
        jax.block_until_ready(play(start, actions))
        return BATCH_STEPS * BATCH

    return work
