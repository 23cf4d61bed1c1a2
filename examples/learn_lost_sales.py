"""Train PPO on an item with lost sales, and find the exact gap of what it learned.

It needs the extra `gymnasium`, and `pip install stable-baselines3`.
"""

import numpy as np
import torch
from gymnasium.wrappers import TimeLimit
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import mdp_inv as mi

torch.set_num_threads(1)
item = mi.Item(
    mi.Poisson(5),
    holding_cost=1,
    shortage_cost=4,
    lead_time=2,
    charge="period-end",
    lost_sales=True,
)

envs = make_vec_env(lambda: TimeLimit(mi.to_gymnasium(item, largest_order=10), 500), 16, seed=1)
envs = VecNormalize(envs, gamma=0.9)
agent = PPO(
    "MlpPolicy",
    envs,
    learning_rate=lambda left: 2e-3 * left,
    n_steps=256,
    batch_size=512,
    n_epochs=6,
    gamma=0.9,
    gae_lambda=0.8,
    seed=1,
).learn(200_000)


def learned(states: np.ndarray) -> np.ndarray:
    return agent.predict(envs.normalize_obs(states), deterministic=True)[0]


best = mi.optimize(item, "optimal", review_period=1).cost
costs = {
    "optimal": best,
    "PPO": mi.evaluate(item, mi.Rule(learned, review_period=1, batch=True)).cost,
    "base stock": mi.optimize(item, "base-stock", review_period=1).cost,
}
for name, cost in costs.items():
    print(f"{name:<12}{cost:.4f}  gap {cost / best - 1:.2%}")
