"""Long choice data in which some trips have no rail, and their conditional logit."""
import collections
import math
import random

MODES = ["car", "bus", "rail"]
TRUTH = {"k_bus": -0.5, "k_rail": 0.3, "b_cost": -1, "b_time": -0.6, "b_income": 0.5}


def logit(person=None, weight=None, **keys):
    data = {"situation": "trip", "alternative": "alt", "person": person, "weight": weight}
    return {"family": "logit", "parameters": list(TRUTH), "data": {key: name for key, name in data.items() if name},
            "outcomes": [{"name": "mode", "type": "nominal", "utility": "b_cost*cost + b_time*time", "alternatives": [
                {"name": "car", "utility": "b_income*income"}, {"name": "bus", "utility": "k_bus"},
                {"name": "rail", "utility": "k_rail"}]}], **keys}


def utilities(b, own):
    return {row["alt"]: b["b_cost"] * row["cost"] + b["b_time"] * row["time"]
            + (b["b_income"] * row["income"] if row["alt"] == "car" else b["k_" + row["alt"]]) for row in own}


def probabilities(b, own):
    odds = {name: math.exp(value) for name, value in utilities(b, own).items()}
    return {name: value / sum(odds.values()) for name, value in odds.items()}


def situations(table):
    found = collections.defaultdict(list)
    for row in table:
        found[row["trip"]].append(row)
    return list(found.values())


def trips(count, seed=1):
    """Five for each person, whose taste for time is their own."""
    rng = random.Random(seed)
    table = []
    for trip in range(count):
        if trip % 5 == 0:
            income, taste = rng.gauss(0, 1), rng.gauss(TRUTH["b_time"], 0.8)
        own = [{"id": f"p{trip // 5}", "trip": 100 + trip, "alt": name, "cost": rng.uniform(0.5, 3),
                "time": rng.uniform(0, 3), "income": income, "w": 1 + trip % 3} for name in MODES[:2 + (trip % 4 > 0)]]
        chosen, = rng.choices(own, list(probabilities({**TRUTH, "b_time": taste}, own).values()))
        table += [{**row, "mode": int(row is chosen)} for row in own]
    return table
