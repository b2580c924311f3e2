"""SHOP's global settings: their defaults, the file's own, and what the commands make of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from hydrobid.errors import quoted, suggestion
from hydrobid.shop.reading.items import LARGEST, Item

COMMAND_VERBS = (
    *("set", "penalty", "start", "read", "add", "return", "print", "save", "log", "quit"),
    *("ignore", "create", "reset"),
)
DELAY_UNITS = ("second", "minute", "hour", "time_step_length")
PLANT_LIMITS = ("min_p", "max_p", "min_q", "max_q")
DEFAULTS: dict[str, float] = {
    **dict.fromkeys((f"plant_{limit}_penalty_flag" for limit in PLANT_LIMITS), -1),
    **dict.fromkeys(("gate_min_q_penalty_flag", "gate_max_q_penalty_flag"), -1),
    **dict.fromkeys(("volume_ramp_penalty_cost", "level_ramp_penalty_cost"), 100),
    **dict.fromkeys(("production_ramp_penalty_cost", "plant_soft_p_penalty"), 100),
    **{
        f"{asset}_sched_penalty_cost_{way}": 1e6
        for asset in ("plant", "gen_discharge", "pump")
        for way in ("up", "down")
    },
    **{
        f"{subject}_penalty_flag": 1
        for subject in ("load", "volume_ramp", "level_ramp", "production_ramp", "gate_ramp")
    },
    **{f"{subject}_schedule_penalty_flag": 1 for subject in ("plant", "gen_discharge", "pump")},
    **dict.fromkeys(("river_flow_penalty_cost", "river_flow_schedule_penalty_cost"), 0),
    **dict.fromkeys(("stop_cost_from_start_cost", "ramp_code", "gate_cost", "bypass_cost"), 0),
    **dict.fromkeys(("prefer_start_vol", "ramp_scale_factor"), 1),
    "load_penalty_cost": 5000,
    "rsv_hard_limit_penalty_cost": 9e6,
    "plant_soft_q_penalty": 1e5,
    "gate_ramp_penalty_cost": 360,
    "overflow_cost": 50_000,
    **dict.fromkeys(("reserve_group_penalty_cost", "reserve_schedule_penalty_cost"), 10_000),
    "power_limit_penalty_flag": 1,
    "power_limit_penalty_cost": 50_000,
    "discharge_group_penalty_cost": 1e6,
    "fcr_n_band": 0.1,
    "fcr_d_band": 0.4,
}
# By a command's words, less its value or its /on and /off: the settings that get that.
COMMANDS = {
    "set stop_cost_from_start_cost": ["stop_cost_from_start_cost"],
    "set rsv_hard_limit_penalty_cost": ["rsv_hard_limit_penalty_cost"],
    "set ramp_scale_factor": ["ramp_scale_factor"],
    "set ramping": ["ramp_code"],
    "set fcr_n_band": ["fcr_n_band"],
    "set fcr_d_band": ["fcr_d_band"],
    "set reserve_penalty_cost": ["reserve_group_penalty_cost"],
    "set reserve_schedule_penalty_cost": ["reserve_schedule_penalty_cost"],
    "penalty cost reserve": ["reserve_group_penalty_cost"],
    "penalty cost reserve group": ["reserve_group_penalty_cost"],
    "penalty cost reserve schedule": ["reserve_schedule_penalty_cost"],
    "penalty flag powerlimit": ["power_limit_penalty_flag"],
    "penalty cost powerlimit": ["power_limit_penalty_cost"],
    "penalty cost load": ["load_penalty_cost"],
    "penalty cost overflow": ["overflow_cost"],
    "penalty cost discharge": ["production_ramp_penalty_cost"],
    "penalty cost gate ramping": ["gate_ramp_penalty_cost"],
    "penalty cost reservoir ramping": ["volume_ramp_penalty_cost"],
    "penalty cost soft_p_penalty": ["plant_soft_p_penalty"],
    "penalty cost soft_q_penalty": ["plant_soft_q_penalty"],
    "penalty flag all": [key for key in DEFAULTS if key.endswith("_penalty_flag")],
    "penalty flag load": ["load_penalty_flag"],
    "penalty flag discharge": ["production_ramp_penalty_flag"],
    "penalty flag reservoir ramping": ["volume_ramp_penalty_flag", "level_ramp_penalty_flag"],
    "penalty flag plant schedule": ["plant_schedule_penalty_flag"],
    "penalty flag gate ramping": ["gate_ramp_penalty_flag"],
    **{f"penalty flag plant {x}_con": [f"plant_{x}_penalty_flag"] for x in PLANT_LIMITS},
    **{f"penalty flag gate {x}_con": [f"gate_{x}_penalty_flag"] for x in PLANT_LIMITS[2:]},
}


@dataclass
class Settings:
    numbers: dict[str, float]
    texts: dict[str, str] = field(default_factory=dict)
    other_commands: list[str] = field(default_factory=list)  # which set none of these

    @classmethod
    def of(cls, objects: Sequence[Item], commands: Sequence[str]) -> Settings:
        settings = cls(dict(DEFAULTS))
        for item in objects:
            item.is_used = True
            given = {key: item.number(key) for key in DEFAULTS}
            settings.numbers |= {key: value for key, value in given.items() if value is not None}
            if unit := str(item.raw("time_delay_unit") or "").casefold():
                if unit not in DELAY_UNITS:
                    problem = f"{quoted(unit)} is not known. {suggestion(unit, DELAY_UNITS)}"
                    raise item.error("time_delay_unit", problem)
                settings.texts["time_delay_unit"] = unit
        settings.other_commands = [line for line in commands if not settings._obeyed(line)]
        return settings

    def __getitem__(self, key: str) -> float:
        return self.numbers[key]

    def text(self, key: str) -> str:
        return self.texts.get(key, "")

    def _obeyed(self, command: str) -> bool:
        """Apply a command to the settings. Return False if it sets none of them."""
        words = command.casefold().replace("/", " ").split()
        if words[:2] == ["set", "time_delay_unit"] and words[-1] in DELAY_UNITS:
            self.texts["time_delay_unit"] = words[-1]
            return True
        if words[:2] == ["set", "initial_reservoir"] and words[-1][:3] in ("hea", "vol"):
            self.numbers["prefer_start_vol"] = words[-1].startswith("vol")
            return True
        off = -1 if words[:2] == ["set", "ramping"] else 0
        values = [{"on": 1, "off": off}.get(word, _number(word)) for word in words]
        keys = COMMANDS.get(" ".join(w for w, v in zip(words, values, strict=True) if v is None))
        value = next((v for v in values if v is not None), None)
        if keys is None or value is None:
            return False
        self.numbers |= dict.fromkeys(keys, value)
        return True


def _number(word: str) -> float | None:
    try:
        return float(word) if abs(float(word)) < LARGEST else None
    except ValueError:
        return None
