from mdp_inv._support.arrays import Floats

def cheapest_lots(
    demands: Floats,
    spans: Floats,
    fades: Floats,
    order_cost: float,
    holding_cost: float,
    backorder_cost: float,
) -> Floats: ...
def silver_meal_lots(
    demands: Floats, order_cost: float, holding_cost: float, rounding: float
) -> Floats: ...
def walk(demands: Floats, rules: Floats, stock: float, rounding: float) -> Floats: ...
