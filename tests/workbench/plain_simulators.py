"""Simulators as a user would write them from an oracle's conventions, with none of our code.

Each is a generator that is sent a step's inputs and gives what follows. A `slip` is a mistake.
"""

import itertools
import math
import random
import statistics

SLIPS = ("below s", "late", "charged early")


def wanted(policy, positions, slip):
    strict = slip == "below s"
    if isinstance(policy, list):
        levels = policy
    elif policy["kind"] == "PsS":
        levels = list(zip(policy["s"], policy["s"], policy["S"], strict=True))
    else:
        levels = [(policy["s"], policy["s"], policy["S"])]
    pairs = list(zip(positions, levels, strict=True))
    if not any(x <= s - strict for x, (s, _, _) in pairs):
        return [0] * len(pairs)
    below = slip == "below c"
    return [S - x if x <= max(c - below, s) - (strict and c == s) else 0 for x, (s, c, S) in pairs]


def stock_points(case, start, slip=None):
    """Items or a family: under continuous review, or with periods of 1 charged at their end."""
    model, policy = case["model"], case["policy"]
    items, periodic = model.get("items") or [model["item"]], is_periodic(case)
    net, coming, now, out = listed(start["stock"]), [], 0, None

    def rate():
        pairs = zip(net, items, strict=True)
        return sum(max(x * own["holding_cost"], -x * own["backorder_cost"]) for x, own in pairs)

    def wait(until):
        nonlocal now
        cost = 0
        for due, i, units in sorted(x for x in coming if x[0] <= until):
            cost, now = cost + rate() * (due - now), due
            coming.remove((due, i, units))
            net[i] += units
        cost, now = cost + rate() * (until - now), until
        return cost

    def order():
        positions = [x + sum(n for _, j, n in coming if j == i) for i, x in enumerate(net)]
        units = wanted(policy, positions, slip)
        cost = model.get("major_cost", 0) * any(units)
        for i, (n, own) in enumerate(zip(units, items, strict=True)):
            coming.extend([(now + own["lead_time"] + (slip == "late"), i, n)] * (n > 0))
            cost += own["order_cost"] * (n > 0) + own["unit_cost"] * n
        wait(now)
        return units, cost

    def sell(demands):
        short = [d - min(d, max(x, 0)) for d, x in zip(demands, net, strict=True)]
        for i, own in enumerate(items):
            net[i] -= demands[i] - short[i] * own.get("lost_sales", False)
        return short, sum(n * own["shortage_cost"] for n, own in zip(short, items, strict=True))

    while True:
        given = yield out
        if periodic:
            wait(now)
            (units, bought), early = order(), rate()
            short, penalty = sell(listed(given["demand"]))
            held, now = early if slip == "charged early" else rate(), now + 1
        else:
            held = wait(given["time"])
            (short, penalty), (units, bought) = sell(listed(given["demand"])), order()
        out = {"order": units, "short": short, "stock": net.copy(), "cost": held + bought + penalty}


def perishable(case, start, slip=None):
    model, level, out = case["model"], case["policy"]["S"], None
    life, lead = model["life"], model["lead_time"]
    line = start["state"][: life + lead - 1] + [0] * (slip == "late")
    while True:
        draws = iter((yield out)["draws"])
        line.append(units := max(level - (slip == "below s") - sum(line), 0))
        lost, early = 0, sum(line[1:life])
        for key, ages in (("demand", range(life)), ("fresh_demand", range(life)[::-1])):
            left = next(draws) if key in model else 0
            for age in ages:
                line[age], left = max(line[age] - left, 0), max(left - line[age], 0)
            lost += left
        cost = model["waste_cost"] * line.pop(0) + model["shortage_cost"] * lost
        cost += model["holding_cost"] * (
            early if slip == "charged early" else sum(line[: life - 1])
        )
        cost += model["unit_cost"] * units + model["order_cost"] * (units > 0)
        out = {"order": [units], "cost": cost}


def dual_index(case, start, slip=None):
    model, policy, out = case["model"], case["policy"], None
    net, *line = start["state"] + [0] * (slip == "late")
    while True:
        (demand,) = (yield out)["draws"]
        rush = max(policy["E"] - (slip == "below s") - net, 0)
        regular = min(max(policy["R"] - net - sum(line) - rush, 0), policy["cap"] or math.inf)
        net += rush - demand
        counted = net + demand * (slip == "charged early")
        cost = max(model["holding_cost"] * counted, -model["backorder_cost"] * counted)
        line.append(regular)
        net += line.pop(0)
        out = {"order": [rush, regular], "cost": cost + model["premium"] * rush}


SIMULATORS = {"perishable": perishable, "dual-sourcing": dual_index}


def listed(value):
    return list(value) if isinstance(value, list) else [value]


def is_periodic(case):
    return isinstance(case["policy"], dict) and case["policy"].get("review_period") is not None


def started(case, slip):
    simulator = SIMULATORS.get(case["model"]["kind"], stock_points)
    next(running := simulator(case, case["trace"]["start"], slip))
    return running


def replayed(case, slip=None):
    running, trace = started(case, slip), case["trace"]
    steps = [running.send({x: step[x] for x in trace["given"]}) for step in trace["steps"]]
    return {"trace": steps}


def random_inputs(case, source):
    def drawn(law):
        return int(source.choices(list(law), list(law.values()))[0])

    model, now = case["model"], 0
    items = model.get("items") or [model.get("item")]
    while True:
        if model["kind"] in SIMULATORS:
            laws = (model[key]["pmf"] for key in ("demand", "fresh_demand") if key in model)
            yield {"time": (now := now + 1), "draws": list(map(drawn, laws))}
        elif is_periodic(case):
            yield {"time": (now := now + 1), "demand": [drawn(own["pmf"]) for own in items]}
        else:
            rates = [own["rate"] for own in items]
            (chosen,) = source.choices(range(len(items)), rates)
            demand = [(i == chosen) * drawn(x.get("sizes", {1: 1})) for i, x in enumerate(items)]
            yield {"time": (now := now + source.expovariate(sum(rates))), "demand": demand}


def simulated(case, seed, slip=None, steps=1000):
    """Ten batch means after one of warm-up, with Student's 95 % interval."""
    running, inputs = started(case, slip), random_inputs(case, random.Random(seed))
    means, then = [], 0
    for _ in range(11):
        batch = list(itertools.islice(inputs, steps))
        means.append(sum(running.send(x)["cost"] for x in batch) / (batch[-1]["time"] - then))
        then = batch[-1]["time"]
    width = 2.262 * statistics.stdev(means[1:]) / math.sqrt(10)
    return {"cost": statistics.mean(means[1:]), "half_width": width}
