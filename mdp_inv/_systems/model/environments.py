"""A model's lanes as Gymnasium's environments. Only `to_gymnasium` imports this."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from mdp_inv._support import checks
from mdp_inv._support.arrays import Flags, Floats, Ints
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.machine import count_text, require_memory

from .allowed import Allowed
from .lanes import Lanes
from .learning_task import Task, task_of

_ENTRY = "mdp_inv:to_gymnasium"
_BYTES = 80  # for each field, choice and event of a lane, over all the arrays of a step
Info = dict[str, Any]


class _OnLanes:
    """What the single and the vectorised environment share. The single one has one lane."""

    np_random: np.random.Generator

    def __init__(self, arguments: Info, shape: tuple[int, ...]) -> None:
        self._arguments, self._shape, self._count = arguments, shape, shape[0] if shape else 1
        self._task: Task = task_of(**arguments)
        model = self._task.model
        widest = max((len(x.event.values) for x in model._callers if x.chances is None), default=1)
        size = _BYTES * self._count * (len(model.box) + len(model.events)) * widest
        require_memory(size, f"{count_text(self._count)} environments")
        self._lanes, self._allowed = Lanes(model, self._count), Allowed(model, self._task.forbids)
        if model is arguments["system"]:
            self._allowed.probe_draws()
        self._ended = np.zeros(self._count, bool)
        self._sizes = np.array([len(x) for x in self._allowed.values] or [1])
        name = f"mdp_inv/{type(arguments['system']).__name__}-v0"
        self.spec = EnvSpec(name, _ENTRY, vector_entry_point=_ENTRY, kwargs=dict(arguments))

    def __reduce__(self) -> tuple[Any, ...]:
        """A system's events are local functions, so they are made again."""
        own = {k: x for k, x in vars(self).items() if k not in ("_task", "_lanes", "_allowed")}
        moved = getattr(self._lanes, "states", None), self._allowed.depth
        return type(self), (self._arguments, self._shape), (own, *moved)

    def __setstate__(self, state: tuple[Info, Ints | None, int]) -> None:
        own, states, self._allowed.depth = state
        vars(self).update(own)
        if states is not None:
            self._lanes.states = states

    def _spaces(self) -> tuple[Any, Any]:
        lows, dtype, sizes = self._lanes.lows, self._task.dtype, self._sizes
        highs = np.maximum(self._lanes.highs, lows + 1)  # Gymnasium warns of equal ends
        seen = spaces.Box(lows.astype(dtype), highs.astype(dtype), dtype=dtype)
        return seen, spaces.MultiDiscrete(sizes) if len(sizes) > 1 else spaces.Discrete(sizes[0])

    def action_of(self, order: ArrayLike) -> Any:
        """The action that places an order, or the actions for a row of orders each."""
        given, values = np.asarray(order), self._allowed.values
        if len(values) > 1 and given.shape[-1:] != (len(values),):
            raise InputError(f"an order has {len(values)} values, got {checks.show(order)}")
        columns = given.reshape(-1, len(values) or 1).T
        actions = np.zeros(columns.shape, np.int64)
        for choice, (own, column) in enumerate(zip(values, columns, strict=False)):
            for stray in column[~np.isin(column, own)][:1].tolist():
                raise InputError(f"{stray!r} is not among {checks.show(own.tolist())}")
            actions[choice] = own.searchsorted(column)
        return actions.T.reshape(given.shape)[()]

    def action_masks(self) -> Flags:
        """Whether each action is allowed. Several choices have their masks end to end."""
        return self._allowed.masks(self._states()).reshape(*self._shape, -1)

    def _states(self) -> Ints:
        if not hasattr(self._lanes, "states"):
            raise gymnasium.error.ResetNeeded("call reset first")
        return self._lanes.states

    def _observed(self) -> Any:
        return self._lanes.states.astype(self._task.dtype, "C").reshape(*self._shape, -1)

    def _restart(self, options: Mapping[str, Any] | None) -> None:
        options = {} if options is None else options
        checks.instance("options", options, Mapping, "a dict")
        for key in options:
            checks.choice("an option of reset", key, ("start", "reset_mask"))
        start = self._task.read_start(options.get("start"))
        if (chosen := options.get("reset_mask")) is None:
            self._lanes.restart(start)
            self._ended = np.zeros(self._count, bool)
        elif np.shape(chosen) != self._shape or np.asarray(chosen).dtype != bool:
            raise InputError(f"reset_mask must be booleans of the shape {self._shape}")
        else:
            self._lanes.states = np.where(np.reshape(chosen, (-1, 1)), start, self._states())
            self._ended = self._ended & ~np.ravel(chosen)

    def _orders(self, given: Any) -> Ints:
        sizes, values = self._sizes, self._allowed.values
        try:
            actions = np.asarray(given)
        except ValueError:
            actions = np.array(None)
        if actions.dtype.kind not in "biuf":
            raise InputTypeError(f"an action must be whole numbers, got {checks.show(given)}")
        shapes = [self._shape] * (len(sizes) == 1) + [(*self._shape, len(sizes))]
        if actions.shape not in shapes and (values or actions.size):
            raise InputError(f"the action must have the shape {shapes[0]}, got {actions.shape}")
        orders = np.empty((len(values), self._count), np.int64)
        for choice, column in enumerate(actions.reshape(self._count, -1).T[: len(values)]):
            fine = (column >= 0) & (column < sizes[choice])
            if column.dtype.kind == "f":
                fine &= column == np.round(column)
            for stray in column[~fine][:1].tolist():
                boxed = self._task.model is self._arguments["system"]
                hint = "See action_of" if boxed else "largest_order sets the top"
                raise InputError(
                    f"an action must be a whole number from 0 to {sizes[choice] - 1}, got "
                    f"{stray}. {hint}"
                )
            orders[choice] = values[choice][column.astype(np.intp, copy=False)]
        return orders.T

    def _step(self, actions: Any) -> tuple[Floats, Info]:
        states, wanted, allowed = self._states(), self._orders(actions), self._allowed
        orders = allowed.nearest(states, wanted)
        try:
            parts, outside = self._lanes.move(orders, self.np_random)
        except InputError:
            if not self._task.forbids or allowed.depth == len(self._task.model.events):
                raise
            allowed.depth = len(self._task.model.events)  # a draw may have forbidden the order
            return self._step(actions)
        if self._task.ends:
            # A vector's step after the end only resets. The model is back at its start by then.
            idle = self._ended & bool(self._shape)
            self._lanes.states = np.where(idle[:, None], states, self._lanes.states)
            self._ended = ~idle & (self._lanes.states[:, 0] == 0)
            parts, outside = {name: x * ~idle for name, x in parts.items()}, outside & ~idle
            orders, wanted = orders * ~idle[:, None], wanted * ~idle[:, None]
        cost = sum(parts.values(), np.zeros(self._count))
        flags = {"forbidden": (orders != wanted).any(axis=1), "outside": outside}
        return cost / -self._task.period, {"order": orders.copy(), "costs": parts, **flags}


class Environment(_OnLanes, gymnasium.Env):  # type: ignore[misc]
    def __init__(self, arguments: Info, shape: tuple[int, ...] = ()) -> None:
        super().__init__(arguments, shape)
        self.observation_space, self.action_space = self._spaces()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        self._restart(options)
        super().reset(seed=_read_seed(seed))
        return self._observed(), self._mask()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        reward, info = self._step(action)
        info["costs"] = {name: x.item() for name, x in info["costs"].items()}
        info |= {name: info[name].item() for name in ("forbidden", "outside")}
        info |= {"order": info["order"][0], **self._mask()}
        return self._observed(), reward.item(), self._ended.item(), False, info

    def _mask(self) -> Info:
        """As `action_space.sample` takes it. One that is slow to find is left to `action_masks`."""
        if not self._allowed.are_quick(1):
            return {}
        mask, ends = self.action_masks().view(np.int8), self._sizes.cumsum()[:-1]
        return {"action_mask": tuple(np.split(mask, ends)) if len(ends) else mask}


class VectorEnvironment(_OnLanes, VectorEnv):  # type: ignore[misc]
    def __init__(self, arguments: Info, shape: tuple[int]) -> None:
        super().__init__(arguments, shape)
        self.num_envs, self.metadata = self._count, {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.spec.kwargs["num_envs"] = self.num_envs
        self.single_observation_space, self.single_action_space = self._spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        self._restart(options)
        super().reset(seed=_read_seed(seed))
        return self._observed(), self._marked(self._mask())

    def step(self, actions: Any) -> tuple[Any, Floats, Flags, Flags, Info]:
        rewards, info = self._step(actions)
        info = self._marked(info | {"costs": self._marked(info["costs"])} | self._mask())
        terminated, truncated = self._ended.copy(), np.zeros(self.num_envs, bool)
        return self._observed(), rewards, terminated, truncated, info

    def _mask(self) -> Info:
        if not self._allowed.depth:  # a view, as filling an array would slow the step
            shape = self.num_envs, int(self._sizes.sum())
            return {"action_mask": np.broadcast_to(np.int8(1), shape)}
        quick = self._allowed.are_quick(self.num_envs)
        return {"action_mask": self.action_masks().view(np.int8)} if quick else {}

    def _marked(self, info: Info) -> Info:
        """With Gymnasium's marks of the lanes that have each key."""
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}


def _read_seed(seed: object) -> int | None:
    return None if seed is None else checks.whole("seed", seed, 0, 2**128)
