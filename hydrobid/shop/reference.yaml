# SHOP's objects, attributes and commands. Patterns are those of file names.
#   carried:  the import takes it over.
#   changes:  hydrobid does not model it, and SHOP's result would differ.
#   reserve:  the same, but only where the reserve that it concerns is held.
#   result:   SHOP writes it, and does not read it.
#   solver:   it steers how SHOP solves or reports.
#   unused:   it is in none of the equations that decide the plan.
# Of what the import did not read, a name in "changes" or "carried" is reported.
every object:
  changes: ["*cost_curve*", "*_rolling_*", "*_period_*", "*_nonseq_*", "*_amplitude_*",
            further_attributes]
  reserve: ["fcr_*", "frr_*", "rr_*", "p_fcr_*", "p_frr_*", p_rr_min, "*droop*", "*reserve*"]
  result: ["sim_*", "solver_*", "*_result", "*_penalty", "*_penalty_up", "*_penalty_down",
           "*_objective", "*_pq_curves", "*_pq_uploading", "best_profit_*", "*_delivery",
           "*_delivery_physical", "*_prod_all", "*_prod_available", "*_prod_individual", network_no,
           added_to_network, eff_head, head_loss, discharge, production, consumption, upflow,
           num_gen, num_pump, num_needle_comb]
  solver: ["*mip*", "*pq_*", "n_seg_*", "*merge_tolerance", "bp_*", "historical_*"]
  unused: [latitude, longitude, type, droop_max]
time:
  carried: [starttime, endtime, timeunit, timeresolution]
reservoir:
  carried: [max_vol, lrl, hrl, vol_head, start_vol, start_head, inflow, flow_descr, overflow_cost,
            water_value_input, energy_value_input, "endpoint_desc_nok_*", "m??_vol_constr",
            "m??_head_constr", "tactical_limit_m??", volume_schedule, level_schedule,
            "volume_ramping_*", "level_ramping_*", "tactical_cost_m??", lose_spill]
  changes: [elevation_adjustment, evaporation_rate, schedule, upper_slack, lower_slack,
            "tactical_level_limit_*", "dynamic_level_limit*"]
  result: [storage, head, area, linearized_level, penalty, penalty_nok, "*end_value",
           vow_in_transit, calc_global_water_value, energy_conversion_factor,
           energy_value_converted]
  unused: [inflow_flag, head_area]
plant:
  carried: [outlet_line, main_loss, penstock_loss, time_delay, prod_factor, prod_area,
            maintenance_flag, "m??_p_constr", "m??_q_constr", "m??_consumption", "m??_upflow",
            production_schedule, discharge_schedule, consumption_schedule, upflow_schedule,
            "power_ramping_*", "production_ramping_*", "discharge_ramping_*", ownership,
            intake_loss, tailrace_loss, "*_fee", min_uptime, min_downtime]
  changes: [intake_line, tides, shape_discharge, "*_from_bypass_flag", "max_q_limit_rsv_*",
            "block_generation_*", ramping_steps, gen_priority, simultanous_generating_pumping_flag]
  result: [gross_head, "*_unbalance"]
  solver: [less_distribution_eps, linear_startup_flag, ref_prod, plant_unbalance_recommit,
           power_head_optimization_factor]
generator:
  carried: [penstock, p_min, p_max, gen_eff_curve, turb_eff_curves, "startcost*", "stopcost*",
            initial_state, maintenance_flag, committed_in, "m??_p_constr", "m??_q_constr",
            "*_schedule", min_uptime, min_downtime, prod_area]
  changes: [max_discharge, min_discharge, max_q_limit_rsv_down, upstream_min, downstream_max,
            "*gross_head_m??", priority, affinity_eq_flag, gen_commit_group]
  reserve: ["gen_*_group", p_nom]
  result: [committed_out, market_income]
  solver: [ref_production, gen_turn_off_limit, schedule_deviation_flag]
needle_combination:
  carried: [p_min, p_max, turb_eff_curves]
  changes: [production_cost]
  reserve: [p_nom]
pump:
  carried: [penstock, p_min, p_max, gen_eff_curve, turb_eff_curves, "startcost*", "stopcost*",
            initial_state, maintenance_flag, committed_in, "m??_p_constr", "m??_q_constr",
            "*_schedule", min_uptime, min_downtime]
  changes: [upstream_max, downstream_min, "*gross_head_m??", pump_commit_group]
  reserve: ["pump_*_group", p_nom]
  result: [committed_out, max_cons, min_cons]
gate:
  carried: [max_discharge, time_delay, "m??_flow", schedule_m3s, "*ramping_up", "*ramping_down",
            functions_meter_m3s, setting, discharge_fee]
  changes: ["lin_rel_?", shape_discharge, functions_deltameter_m3s, schedule_percent,
            num_parallel_gates]
  solver: [add_slack]
river:
  carried: [upstream_elevation, up_head_flow_curve, width_depth_curve, gate_opening_curve,
            gate_opening_schedule, inflow, time_delay_const, past_upstream_flow, "m??_flow",
            "m??_flow_const", flow_schedule, ramping_up, ramping_down, flow_cost, flow_cost_const]
  changes: [time_delay_curve, "delta_head_*", delayed_water_energy_value, gate_ramping,
            gate_adjustment_cost, width_head_curve]
  result: [flow, "*stream_flow", physical_flow, gate_height]
  unused: [downstream_elevation, length, main_river, initial_gate_opening]
tunnel:
  carried: [loss_factor, start_height, end_height, "m??_flow", time_delay, gate_opening_curve,
            gate_opening_schedule, continuous_gate, "min_*_pressure"]
  changes: [weir_width, gate_adjustment_cost]
  result: [flow, physical_flow, end_pressure, gate_opening]
  unused: [diameter, length, initial_opening]
junction:
  carried: ["loss_factor_?", min_pressure]
  result: ["tunnel_flow_?", "tunnel_loss_?", pressure_height, "*incr_cost"]
  solver: [junc_slack]
  unused: [altitude]
junction_gate:
  carried: ["loss_factor_?", "height_?", schedule]
  result: ["tunnel_flow_?", "tunnel_loss_?", pressure_height]
  solver: [add_slack]
  unused: [altitude]
creek_intake:
  carried: [inflow, max_inflow, max_inflow_dynamic, main_tunnel_loss]
  changes: [inflow_percentage, max_inflow_mode]
  result: ["*_overflow", non_physical_overflow_flag]
  unused: [tunnel_loss, net_head, overflow_cost]
market:
  carried: [market_type, prod_area, sale_price, buy_price, max_sale, max_buy, load]
  changes: [common_scenario, price_steps, buy_delta, sale_delta]
  result: [buy, sale]
  solver: [bid_flag]
cut_group:
  carried: [rhs]
  changes: [inflow_coefficients]
  result: [end_value, "binding_cut_*"]
scenario:
  carried: [scenario_id, probability]
  changes: [common_scenario, common_history]
global_settings:
  carried: [stop_cost_from_start_cost, prefer_start_vol, time_delay_unit, overflow_cost, gate_cost,
            bypass_cost, ramp_code, ramp_scale_factor, "load_penalty_*", "*_ramp_penalty_*",
            "plant_*_penalty*", "gate_*_penalty_flag", "gen_*_penalty_*", "pump_*_penalty_*",
            "power_limit_penalty_*", "*_group_penalty_cost", reserve_schedule_penalty_cost,
            rsv_hard_limit_penalty_cost, "river_*_penalty_cost", "fcr_?_band"]
  changes: [gravity, bypass_loss, gate_ramp_cost, delay_valuation_mode, universal_affinity_flag]
  solver: ["print_*", "save_*", "*_name", "*_segments", "dyn_*", "*log", "*recommit", timelimit,
           max_num_threads, parallelmode, inteps, use_heuristic_basis, linear_startup, merge_blocks,
           "*_head_optimization", "*_turn_off_limit", create_cuts, overflow_cost_time_factor,
           ownership_scaling, prod_from_ref_prod, bid_aggregation_level]
  unused: ["rsv_penalty_*", reserve_group_slack_cost, gen_reserve_min_free_cap_factor,
           droop_ref_value]
reserve_group:
  carried: ["*_obligation", "*_penalty_cost"]
  result: ["*_slack", "*_violation"]
  unused: [group_id]
production_group:
  carried: ["m??_p_limit", "m??_p_penalty_cost"]
  changes: [energy_target]
  result: [sum_production]
discharge_group:
  carried: ["m??_discharge_m3s", "ramping_*_m3s", "*_penalty_cost"]
  changes: ["max_accumulated_deviation_*", weighted_discharge_m3s]
  result: [actual_discharge_m3s, accumulated_deviation_mm3, "*_penalty_mm3", "*_slack_mm3"]
  unused: [initial_deviation_mm3]
volume_constraint:
  carried: ["m??_vol", "m??_vol_penalty"]
lp_model:
  changes: ["add_*"]
other objects:
  changes: [plant_outlet, multi_object_data, commit_group, interlock_constraint, contract, battery,
            solar, wind, thermal, busbar, ac_line, dc_line, pressure_point, flow_constraint,
            inflow_series, "*_reserve_capability", market, needle_combination]
  result: [objective, system, bid_group, lp_model, "*_log", "*_message*", unit_combination]
  unused: [namelist, cutorder]
commands:
  carried: [set initial_reservoir, set stop_cost_from_start_cost, set time_delay_unit,
            set rsv_hard_limit_penalty_cost, set ramping, set ramp_scale_factor, penalty cost,
            penalty flag, "set fcr_?_band", "set reserve_*penalty_cost"]
  changes: [set gravity, set bypass_loss, set universal_affinity, set delay_valuation_mode,
            "ignore *", "read model", "add model"]
  reserve: ["set *reserve*", "set *droop*", "set fcr_*"]
  solver: ["start *", set code, "set *mip*", set method, set timelimit, "set *seg*", set merge,
           set max_num_threads, set parallel_mode, set inteps, set solver, set password, set xmllog,
           set linear_startup, set power_head_optimization, "set *_turn_off_limit", "set *recommit",
           "set *pq*", "set *_bp_*", set prod_from_ref_prod, set startup_cost_printout,
           set ownership_scaling, set bid_aggregation_level, "* optbasis", "print *", "return *",
           "save *", "log *", "create *", quit]
  unused: [set reserve_slack_cost, set reserve_min_capacity]
