"""Each input in SHOP's reference either changes the import, or is named with a reason.

The lists are sorted by what the reference says that each attribute does. In them, a{b,c} stands
for ab and ac. An attribute is followed by =VALUE where 3 is no sensible value for it, and by
+OTHER where it means something only beside another.
"""

import re

import pytest

from tests.shop.models import PLAIN, START, import_plain, merged

PRODUCTS = "{fcr_n,fcr_d,frr,rr}_{up,down}"
MACHINE = f"""
    initial_state=1 penstock=2 p_min=47 p_max=48 p_nom=70 gen_eff_curve=percent
    turb_eff_curves=percent maintenance_flag=1 startcost stopcost committed_in=1 p_fcr_{{min,max}}
    p_rr_min {PRODUCTS}_{{min,max,schedule,cost}} droop_{{cost,min}} fixed_droop fcr_mip_flag=1
    discrete_droop_values reserve_ramping_cost_{{up,down}} spinning_reserve_{{up,down}}_max
    min_{{up,down}}time
"""
BEAR_ON_THE_RESULT = {
    "reservoir lake": """
        max_vol=9e4 lrl=99.5 hrl=102 vol_head=levels elevation_adjustment start_vol inflow
        flow_descr=weir overflow_cost {min,max}_vol_constr {min,max}_head_constr=100
        tactical_limit_{min,max} tactical_cost_min+tactical_limit_min {upper,lower}_slack
        tactical_cost_max+tactical_limit_max schedule volume_schedule level_schedule=100
        {volume,level}_ramping_{up,down} water_value_input {peak,flood}_volume_cost_curve=curve
    """,
    "reservoir low": "start_head=1.5 energy_value_input",
    "plant works": """
        ownership prod_area prod_factor outlet_line intake_line {main,penstock}_loss=pair
        {tailrace,intake}_loss=curve {tailrace,intake}_loss_from_bypass_flag=1 tides time_delay
        shape_discharge=curve {discharge,feeding,production,consumption}_fee
        discharge_cost_curve=curve maintenance_flag=1 gen_priority {min,max}_{p,q}_constr
        min_p_penalty_flag=1+min_p_constr max_p_penalty_flag=1+max_p_constr
        min_q_penalty_flag=1+min_q_constr max_q_penalty_flag=1+max_q_constr
        min_p_penalty_cost+min_p_constr+min_p_penalty_flag
        max_p_penalty_cost+max_p_constr+max_p_penalty_flag
        min_q_penalty_cost+min_q_constr+min_q_penalty_flag
        max_q_penalty_cost+max_q_constr+max_q_penalty_flag max_q_limit_rsv_{up,down}=curve
        {production,discharge,consumption,upflow}_schedule {power,discharge}_ramping_{up,down}
        sched_penalty_cost_{up,down}+production_schedule block_generation_{mwh,m3s}
        frr_{up,down}_{min,max} rr_up_min frr_symmetric_flag=1 spinning_reserve_{up,down}_max
        min_{up,down}time
    """,
    "generator g": MACHINE
    + """
        prod_area discharge_cost_curve=curve priority {min,max}_{p,q}_constr upstream_min
        max_q_limit_rsv_down=curve downstream_max {production,discharge}_schedule
    """,
    "needle_combination jets": "p_{min,max}=30 p_nom=70 turb_eff_curves=percent p_fcr_{min,max}",
    "pump lift": MACHINE + " upstream_max downstream_min {consumption,upflow}_schedule",
    "gate sluice": """
        time_delay max_discharge lin_rel_{a,b} {shape_discharge,spill_cost_curve}=curve
        peak_flow_cost_curve=curve functions_{meter,deltameter}_m3s=weir {min,max}_flow
        schedule_{m3s,percent} setting discharge_fee ramping_{up,down}
        min_q_penalty_flag=1+min_flow max_q_penalty_flag=1+max_flow ramp_penalty_cost+ramping_up
        min_q_penalty_cost+min_flow+min_q_penalty_flag
        max_q_penalty_cost+max_flow+max_q_penalty_flag
    """,
    "junction fork": "loss_factor_1 min_pressure",
    "junction_gate valve": "height_1 loss_factor_{1,2}=0.002 schedule=1",
    "creek_intake brook": "max_inflow max_inflow_dynamic inflow inflow_percentage",
    "tunnel shaft": """
        {start,end}_height loss_factor=0.002 weir_width time_delay gate_opening_curve=opening
        gate_adjustment_cost gate_opening_schedule=0.5+gate_opening_curve=opening {min,max}_flow
        min_flow_penalty_cost+min_flow max_flow_penalty_cost+max_flow min_start_pressure
    """,
    "river stream": """
        time_delay_const delayed_water_energy_value width_head_curve=curve inflow {min,max}_flow
        min_flow_penalty_cost+min_flow max_flow_penalty_cost+max_flow
    """,
    "market spot": "load max_{buy,sale} {buy,sale}_{price,delta} common_scenario",
    "market other": "sale_price market_type=FRR_UP",
    "reserve_group held": f"{PRODUCTS}_obligation {{fcr_n,fcr_d,frr,rr}}_penalty_cost",
    "discharge_group outflow": """
        max_accumulated_deviation_mm3_{up,down} weighted_discharge_m3s {min,max}_discharge_m3s
        ramping_{up,down}_m3s min_discharge_penalty_cost+min_discharge_m3s
        max_discharge_penalty_cost+max_discharge_m3s ramping_up_penalty_cost+ramping_up_m3s
        ramping_down_penalty_cost+ramping_down_m3s
    """,
    "production_group line": """
        energy_target energy_target_period_flag=1 {min,max}_p_limit min_p_penalty_cost+min_p_limit
        max_p_penalty_cost+max_p_limit
    """,
    "volume_constraint both": "{min,max}_vol min_vol_penalty+min_vol max_vol_penalty+max_vol",
    "scenario one": "common_{scenario,history}",
    "global_settings all": """
        load_penalty_{flag=0,cost} {volume,level,production,gate}_ramp_penalty_{flag=0,cost}
        plant_{min,max}_{p,q}_penalty_flag=0 gate_{min,max}_q_penalty_flag=0
        {plant,gen_discharge,pump}_schedule_penalty_flag=0 power_limit_penalty_{flag=0,cost}
        plant_soft_{p,q}_penalty {plant,gen_discharge,pump}_sched_penalty_cost_{up,down}
        {discharge_group,reserve_schedule,reserve_group,river_flow}_penalty_cost gate_cost
        overflow_cost {gen,pump}_reserve_ramping_cost reserve_contribution_cost gate_ramp_cost
        gravity fcr_{n,d}_band droop_{discretization_limit,cost_exponent} prefer_start_vol=0
        stop_cost_from_start_cost=1 time_delay_unit=MINUTE bypass_loss=1 fcr_n_equality_flag=1
        delay_valuation_mode=1 universal_affinity_flag=1 ramp_code=-1 ramp_scale_factor
        rr_up_schedule_slack_flag=1
    """,
    "thermal new": "{fuel_cost,quadratic_fuel_cost,min_prod,max_prod,startcost,stopcost}",
    "commit_group new": "deactivate_exclusion_flag=1",
    "inflow_series new": "cut_coeffs=curve",
    "interlock_constraint new": "{min,max}_open {forward,backward}_switch_time",
    "lp_model new": "add_row_{type,rhs} add_var_{type,ub}",
    "busbar new": "load ptdf",
    "ac_line new": "max_{forward,backward}_flow loss_factor_{linear,quadratic}",
    "dc_line new": "max_{forward,backward}_flow",
    "contract new": "max_trade",
}
DO_NOT = {
    "reservoir lake": "{lat,long}itude {,sim_}inflow_flag overflow_mip_flag storage end_value",
    "plant works": """
        less_distribution_eps {lat,long}itude linear_startup_flag mip_{flag,length,length_flag}
        n_{,mip_}seg_{up,down} dyn_{,mip_}pq_seg_flag build_original_pq_curves_by_turb_eff
        block_merge_tolerance bp_dyn_wv_flag ref_prod plant_unbalance_recommit production
        min_p_penalty times_of_wrong_pq_uploading min_p_constr_flag min_q_penalty_cost_flag
    """,
    "generator g": """
        type droop_max ref_production schedule_deviation_flag gen_turn_off_limit committed_out
        fcr_n_up_delivery{,_physical} droop_result rr_up_schedule_penalty committed_flag
    """,
    "pump lift": "droop_max upflow committed_out",
    "gate sluice": "add_slack block_merge_tolerance discharge schedule_flag",
    "junction fork": "junc_slack altitude loss_factor_2 {,local_}incr_cost",
    "junction_gate valve": "add_slack",
    "creek_intake brook": "net_head overflow_cost",
    "tunnel shaft": "diameter length initial_opening flow",
    "river stream": "length downstream_elevation",
    "market spot": "bid_flag {buy,sale}_delta=0.01 reserve_obligation_penalty",
    "discharge_group outflow": "initial_deviation_mm3 penalty_cost_{up,down}_per_mm3",
    "production_group line": "energy_penalty_cost_{up,down} sum_production",
    "global_settings all": """
        rsv_penalty_{flag,cost} overflow_cost_time_factor reserve_group_slack_cost nodelog inteps
        use_heuristic_basis max_num_threads parallelmode timelimit mipgap_{rel,abs} droop_ref_value
        {input_basis,output_basis,shop_log,shop_yaml_log,solver_log,model_file,pq_curves}_name
        solver_algorithm n_{,mip_}seg_{up,down} dyn_{,mip_}pq_seg_flag dyn_flex_mip_steps
        {bypass,gate,overflow}_segments gen_reserve_min_free_cap_factor universal_{,overflow_}mip
        linear_startup merge_blocks {power,pump}_head_optimization create_cuts save_pq_curves
        print_{sim_inflow,loss,optimized_startup_costs} print_{original,convex,final}_pq_curves
        build_original_pq_curves_by_turb_eff plant_unbalance_recommit prod_from_ref_prod
        bp_{print_discharge,min_points,mode,bid_matrix_points} ownership_scaling shop_xmllog
        {gen,pump}_turn_off_limit get_duals_from_mip bid_aggregation_level simple_pq_recovery
    """,
}
HAVE_A_FLAG = {
    "reservoir lake": "overflow_cost {min,max}_vol_constr {min,max}_head_constr=100 schedule",
    "plant works": """
        prod_area {discharge,feeding,production,consumption}_fee {min,max}_{p,q}_constr
        {production,discharge,consumption,upflow}_schedule
    """,
    "generator g": f"""
        {{min,max}}_{{p,q}}_constr upstream_min downstream_max {{production,discharge}}_schedule
        {PRODUCTS}_schedule fixed_droop
    """,
    "pump lift": "upstream_max downstream_min {consumption,upflow}_schedule fixed_droop",
    "gate sluice": "{min,max}_flow setting discharge_fee ramping_{up,down}",
}
VALUES = {
    "percent": [{"ref": 100, "x": [10, 45], "y": [85, 88]}],
    "levels": {"x": [0, 1e5], "y": [99, 101.5]},
    "weir": [{"x": [101, 102], "y": [0, 9]}],
    "curve": [{"x": [0, 50], "y": [0, 2]}],
    "opening": {"x": [0, 1], "y": [0, 1]},
    "pair": [0.002, 0.003],
}
TURBINE = PLAIN["generator"]["g"]["turb_eff_curves"]
LINKS = (
    *("lake valve", "twin valve fork works low", "brook fork", "lift works", "pelton works"),
    *("jets pelton", "lake sluice low", "twin stream low", "twin shaft low", "works line"),
    *("works outflow", "lake both", "twin both", "g held", "lift held", "pelton held"),
)
RIVER = {
    "reservoir": {
        "twin": PLAIN["reservoir"]["lake"],
        "low": {"max_vol": 9, "lrl": 1, "hrl": 2, "energy_value_input": 9},
    },
    "plant": {"works": {"penstock_loss": [0.001, 0.002]}},
    "generator": {"pelton": {}},
    "needle_combination": {"jets": {"p_nom": 50, "turb_eff_curves": TURBINE}},
    "pump": {"lift": {"p_nom": 50, "turb_eff_curves": TURBINE}},
    "gate": {"sluice": {}},
    "junction": {"fork": {"loss_factor_1": 0.001}},
    "junction_gate": {"valve": {"loss_factor_1": 0.001, "loss_factor_2": 0.001}},
    "creek_intake": {"brook": {"inflow": 9}},
    "tunnel": {"shaft": {"loss_factor": 1}},
    "river": {"stream": {}},
    "market": {"spot": {"prod_area": 1}},
    "reserve_group": {"held": {}},
    "discharge_group": {"outflow": {}},
    "production_group": {"line": {}},
    "volume_constraint": {"both": {}},
}
# All that the global settings apply to.
WITH_LIMITS = {
    "reservoir": {"lake": {"volume_ramping_up": 1, "level_ramping_up": 1, "start_head": 100.5}},
    "plant": {
        "works": {"power_ramping_up": 1, "production_schedule": 1, "time_delay": 1}
        | {f"{end}_{of}_constr": 9 for end in ("min", "max") for of in "pq"}
        | {f"{end}_{of}_penalty_flag": 1 for end in ("min", "max") for of in "pq"}
    },
    "generator": {"g": {"discharge_schedule": 9, "frr_up_schedule": 1, "startcost": 5}},
    "pump": {"lift": {"upflow_schedule": 9}},
    "gate": {
        "sluice": {"ramping_up": 1, "min_flow": 1, "max_flow": 2}
        | {"min_q_penalty_flag": 1, "max_q_penalty_flag": 1}
    },
    "river": {"stream": {"min_flow": 1}},
    "market": {"spot": {"load": 1}},
    "production_group": {"line": {"max_p_limit": 9}},
    "discharge_group": {"outflow": {"max_discharge_m3s": 9}},
}


def expanded(text):
    for word in text.split():
        if choice := re.search(r"\{(.*?)\}", word):
            before, after = word[: choice.start()], word[choice.end() :]
            yield from expanded(" ".join(before + part + after for part in choice[1].split(",")))
        else:
            yield word


def attributes(word):
    """The first is the one that is tested."""
    pairs = (part.partition("=") for part in word.split("+"))
    return [(key, VALUES.get(value, value or 3)) for key, _, value in pairs]


class Trial:
    def __init__(self, folder, place):
        self._folder, (self._kind, self._name) = folder, place.split()
        held = {f"{name}_obligation": {START: 4} for name in expanded(PRODUCTS)}
        self._model = merged(RIVER, {"reserve_group": {"held": held}})
        if self._kind == "global_settings":
            self._model = merged(self._model, WITH_LIMITS)
        self._plain = self._imported({})

    def _imported(self, given):
        changes = {self._kind: {self._name: given}} if given else {}
        return import_plain(self._folder, *LINKS, **merged(self._model, changes))

    def verdict(self, given):
        (key, _), *others = given
        before = self._imported(dict(others)) if others else self._plain
        after = self._imported(dict(given))
        if set(after.topology.caveats) - set(before.topology.caveats):
            return "caveat"
        if after.topology != before.topology or not after.tree.data.equals(before.tree.data):
            return "modelled"
        is_named = any(f"{self._kind}.{key} " in line for line in after.notes.get("Not needed", ()))
        return "harmless" if is_named else "no effect"


def verdicts(folder, place, words, as_given=attributes):
    trial = Trial(folder, place)
    return {word: trial.verdict(as_given(word)) for word in expanded(words)}


def places(lists):
    """Reading every attribute takes long, so one kind of object stands for all by default."""
    return [pytest.param(p, marks=() if p == "junction fork" else pytest.mark.slow) for p in lists]


@pytest.mark.parametrize("place", places(BEAR_ON_THE_RESULT))
def test_what_bears_on_the_result_is_modelled_or_is_a_caveat(tmp_path, place):
    found = verdicts(tmp_path, place, BEAR_ON_THE_RESULT[place])
    assert {word: v for word, v in found.items() if v not in ("modelled", "caveat")} == {}


@pytest.mark.parametrize("place", places(DO_NOT))
def test_the_rest_is_named_as_not_needed(tmp_path, place):
    found = verdicts(tmp_path, place, DO_NOT[place])
    assert {word: v for word, v in found.items() if v != "harmless"} == {}


@pytest.mark.parametrize("place", places(HAVE_A_FLAG))
def test_a_flag_of_zero_switches_its_attribute_off(tmp_path, place):
    def switched_off(word):
        return [*attributes(word), (f"{attributes(word)[0][0]}_flag", 0)]

    found = verdicts(tmp_path, place, HAVE_A_FLAG[place], switched_off)
    assert {word: v for word, v in found.items() if v in ("modelled", "caveat")} == {}
