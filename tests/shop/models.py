"""One plant that is solved by hand, and ways to change it.

At 100 m and 90 %, each m3/s gives 0.8829 MW, and water at 9810 per Mm3 is worth 40 per MWh.
"""

import copy
import json
from itertools import pairwise

import hydrobid
from tests.builders import default_bid

START = "2026-06-09 22:00:00"
FULL_MW = 44.145
PLAIN = {
    "reservoir": {
        "lake": {"max_vol": 1e5, "lrl": 99, "hrl": 101, "start_vol": 5e4, "water_value_input": 9810}
    },
    "plant": {"works": {"main_loss": [0]}},
    "generator": {
        "g": {"p_max": 60, "turb_eff_curves": [{"ref": 100, "x": [10, 50], "y": [90, 90]}]}
    },
    "market": {"spot": {"sale_price": {START: 80}, "buy_price": {START: 80.01}}},
}
POND = {"max_vol": 0.01, "lrl": 99.99, "hrl": 100.01, "water_value_input": 9810}


def merged(model, changes):
    model = copy.deepcopy(model)
    for kind, objects in changes.items():
        for name, attributes in objects.items():
            model.setdefault(kind, {}).setdefault(name, {}).update(attributes)
    return model


def import_plain(folder, *links, commands=(), **changes):
    """Each link is a chain of names, such as "lake works"."""
    routes = [route.split() for route in (*(links or ["lake works"]), "g works")]
    data = {
        "time": {"starttime": START, "endtime": "2026-06-10 22:00:00"},
        "model": merged(PLAIN, changes),
        "connections": [{"from": a, "to": b} for way in routes for a, b in pairwise(way)],
        "commands": list(commands),
    }
    (folder / "shop.yaml").write_text(json.dumps(data, sort_keys=True))
    return hydrobid.import_shop(folder / "shop.yaml")


def bid(done):
    return default_bid(done.topology, done.tree)


def sold_mw(done):
    return bid(done).schedule["sold_mw"].mean().item()


def spot(**attributes):
    return {"spot": attributes}
