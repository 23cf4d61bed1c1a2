"""The way in to the environments, which imports Gymnasium on first use."""

from importlib.util import find_spec
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import missing_extra


def to_gymnasium(
    system: Any,
    *,
    review_period: float = 1,
    num_envs: int | None = None,
    largest_order: Any = None,
) -> Any:
    """A system as a Gymnasium environment. It needs the extra ``gymnasium``.

    A step is a review period. An observation is the state of `to_model`, an action is the order,
    and the reward is minus the period's cost per unit of time. Only the horizon of a `LotSizing`
    ends an episode, and only a `Model` keeps its box. A forbidden order is replaced by the nearest
    one that is allowed.

    Parameters
    ----------
    system : Item, Family, Serial, Perishable, DualSourcing, LotSizing or Model
    review_period : float
    num_envs : int, optional
        With it, so many copies move at once, on whole arrays.
    largest_order : int or sequence of int, optional
        For all choices, or for each. By default the optimum and the usual policies have room.
        A `Model` has the values of its own choices.

    Returns
    -------
    gymnasium.Env or gymnasium.vector.VectorEnv
        It also has ``action_masks()``, and ``action_of(order)`` for a `Model` whose choices are
        not 0, 1, 2, ...

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(5), holding_cost=1, shortage_cost=4, lead_time=2, lost_sales=True)
    >>> env = mi.to_gymnasium(item)
    >>> observation, info = env.reset(seed=1)
    >>> env.step(6)[0].tolist()
    [0.0, 6.0]
    """
    if not find_spec("gymnasium"):
        raise missing_extra("an environment", "gymnasium")
    from .environments import Environment, VectorEnvironment

    arguments = {"system": system, "review_period": review_period, "largest_order": largest_order}
    if num_envs is None:
        return Environment(arguments)
    return VectorEnvironment(arguments, (checks.whole("num_envs", num_envs, least=1),))
