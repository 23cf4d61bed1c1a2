"""Train PPO on an item with lost sales, and find the exact gap of what it learned.

It needs the extra `gymnasium`, and `pip install stable-baselines3`.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

import mdp_inv as mi

HIGHEST = 40  # a network may order at any stock, which would make its chain far larger


class AllAtOnce(VecEnv):
    """Stable-Baselines3 takes the single environment as it is, but has its own vector class."""

    def __init__(self, envs: Any) -> None:
        self.envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> np.ndarray:
        return self.envs.reset(seed=self._seeds[0])[0]

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[Any, ...]:
        states, rewards, ended, *_ = self.envs.step(self.actions)
        return states, rewards, ended, [{} for _ in ended]

    def get_attr(self, name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, name)] * self.num_envs

    close = set_attr = env_method = env_is_wrapped = lambda *_: None


torch.set_num_threads(1)
prices = {"holding_cost": 1, "shortage_cost": 4, "charge": "period-end"}
item = mi.Item(mi.Poisson(5), lead_time=2, lost_sales=True, **prices)
envs = VecNormalize(AllAtOnce(mi.to_gymnasium(item, num_envs=128, largest_order=10)), gamma=0.9)
settings = {"n_steps": 32, "batch_size": 512, "n_epochs": 6, "gamma": 0.9, "gae_lambda": 0.8}
agent = PPO("MlpPolicy", envs, learning_rate=lambda left: 2e-3 * left, seed=1, **settings)
agent.learn(300_000)


def learned(states: np.ndarray) -> np.ndarray:
    orders, _ = agent.predict(envs.normalize_obs(states), deterministic=True)
    return np.minimum(orders, np.maximum(HIGHEST - states.sum(axis=1), 0))


costs = {
    "optimal": mi.optimize(item, "optimal", review_period=1).cost,
    "PPO": mi.evaluate(item, mi.Rule(learned, review_period=1, batch=True)).cost,
    "base stock": mi.optimize(item, "base-stock", review_period=1).cost,
}
for name, cost in costs.items():
    print(f"{name:<12}{cost:.4f}  gap {cost / costs['optimal'] - 1:.2%}")
