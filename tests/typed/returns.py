"""What the type hints must know."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import mdp_inv as mi

item = mi.Item(mi.CompoundPoisson(2, {1: 0.5, 2: 0.5}), holding_cost=1, lead_time={1: 0.5, 2: 0.5})
family = mi.Family([item, item], major_cost=5)
assert_type(mi.evaluate(item, mi.SS(1, 5)).fill_rate, float)
assert_type(mi.optimize(item, "sS").position, mi.Distribution)
assert_type(mi.simulate(item, mi.SS(1, 5)).half_width.on_hand, float)
assert_type(mi.evaluate(family, [(1, 2, 5)] * 2).fill_rate, NDArray[np.float64])
assert_type(mi.optimize(family, "renewal").position[0], mi.Distribution)
assert_type(mi.simulate(family, [(1, 2, 5)] * 2).on_hand, NDArray[np.float64])
mi.RQ(2.5, 7.5)
mi.RS(1.5, np.array([3, 4]))
mi.PsS(1.5, [0, 1], [3, 4])
mi.QS(5, [3, 4])
