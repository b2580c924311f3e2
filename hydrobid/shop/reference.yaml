# SHOP's objects, attributes and commands. Patterns are those of file names.
#   carried:  the import takes it over.
#   harmless: it steers SHOP's solver, is a result, or matters only beside something that is named.
#   changes:  hydrobid does not model it, and SHOP's result would differ.
# Of what the import did not read, a name in "changes" or "carried" is reported.
every object:
  changes: ["*cost_curve*", "*_rolling_*", "*_period_*", "*_nonseq_*", "*_amplitude_*",
            "fcr_*_schedule", "frr_*_schedule", "rr_*_schedule", "fcr_*_up_min", "fcr_*_down_min",
            "frr_up_min", "frr_down_min", "rr_up_min", "rr_down_min", "gen_*_schedule",
            further_attributes]
  harmless: [latitude, longitude, type, "*mip*", "sim_*", "solver_*", "*_result", "*_penalty",
             "*_penalty_up", "*_penalty_down", "*_objective", "*pq_*", "n_seg_*", "*merge_tolerance",
             "best_profit_*", "bp_*", "historical_*", "*droop*", "fcr_*", "frr_*", "rr_*", "p_fcr_*",
             "p_frr_*", p_rr_min, "*reserve*", "*_spinning*", "*_prod_all", "*_prod_available",
             "*_prod_individual", network_no, added_to_network, eff_head, head_loss, discharge,
             production, consumption, upflow, "num_*", prod_area, prod_area_flag]
time:
  carried: [starttime, endtime, timeunit, timeresolution]
reservoir:
  carried: [max_vol, lrl, hrl, vol_head, start_vol, start_head, inflow, flow_descr, overflow_cost,
            water_value_input, energy_value_input, "endpoint_desc_nok_*", "m??_vol_constr",
            "m??_head_constr", "tactical_limit_m??", "tactical_cost_m??", volume_schedule,
            level_schedule, "volume_ramping_*", "level_ramping_*"]
  changes: [elevation_adjustment, evaporation_rate, schedule, upper_slack, lower_slack,
            "tactical_level_limit_*", "dynamic_level_limit*"]
  harmless: [inflow_flag, storage, head, area, head_area, linearized_level, penalty, penalty_nok,
             "*end_value", vow_in_transit, calc_global_water_value, "energy_conversion_factor",
             energy_value_converted]
plant:
  carried: [outlet_line, main_loss, penstock_loss, time_delay, prod_factor, maintenance_flag,
            "m??_p_constr", "m??_q_constr", "m??_consumption", "m??_upflow", production_schedule,
            discharge_schedule, consumption_schedule, upflow_schedule, "power_ramping_*",
            "production_ramping_*", "discharge_ramping_*", ownership, intake_loss, tailrace_loss,
            feeding_fee, production_fee, min_uptime, min_downtime]
  changes: [intake_line, tides, shape_discharge, discharge_fee, consumption_fee,
            "*_from_bypass_flag", "max_q_limit_rsv_*", "block_generation_*", ramping_steps,
            gen_priority, simultanous_generating_pumping_flag]
  harmless: [less_distribution_eps, linear_startup_flag, ref_prod, plant_unbalance_recommit,
             power_head_optimization_factor, gross_head, "*_unbalance", "*ramping_step*"]
generator:
  carried: [penstock, p_min, p_max, gen_eff_curve, turb_eff_curves, "startcost*", "stopcost*",
            initial_state, maintenance_flag, committed_in, "m??_p_constr", "m??_q_constr",
            production_schedule, discharge_schedule, min_uptime, min_downtime]
  changes: [max_discharge, min_discharge, max_q_limit_rsv_down, upstream_min, downstream_max,
            "*gross_head_m??", priority, affinity_eq_flag,
            gen_commit_group]
  harmless: [p_nom, committed_out, ref_production, market_income, gen_turn_off_limit,
             "gen_*_group", "*_fcr_*", "*_rr_*"]
needle_combination:
  carried: [p_min, p_max, turb_eff_curves]
  harmless: [p_nom]
pump:
  carried: [penstock, p_min, p_max, gen_eff_curve, turb_eff_curves, "startcost*", "stopcost*",
            initial_state, maintenance_flag, committed_in, "m??_p_constr", "m??_q_constr",
            consumption_schedule, upflow_schedule, min_uptime, min_downtime]
  changes: [upstream_max, downstream_min, "*gross_head_m??", pump_commit_group]
  harmless: ["pump_*_group", p_nom, committed_out, max_cons, min_cons]
gate:
  carried: [max_discharge, time_delay, "m??_flow", schedule_m3s, "*ramping_up", "*ramping_down",
            functions_meter_m3s, setting, discharge_fee]
  changes: ["lin_rel_?", shape_discharge, functions_deltameter_m3s, schedule_percent]
  harmless: [add_slack]
river:
  carried: [upstream_elevation, up_head_flow_curve, width_depth_curve, gate_opening_curve,
            gate_opening_schedule, inflow, time_delay_const, past_upstream_flow, "m??_flow",
            "m??_flow_const", flow_schedule, ramping_up, ramping_down, flow_cost, flow_cost_const]
  changes: [time_delay_curve, "delta_head_*", delayed_water_energy_value, gate_ramping,
            gate_adjustment_cost]
  harmless: [downstream_elevation, length, main_river, initial_gate_opening, flow, "*stream_flow",
             physical_flow, gate_height]
tunnel:
  carried: [loss_factor, start_height, end_height, "m??_flow", time_delay, gate_opening_curve,
            gate_opening_schedule, continuous_gate]
  changes: [weir_width, gate_adjustment_cost, "min_*_pressure"]
  harmless: [diameter, length, initial_opening, flow, physical_flow, end_pressure, gate_opening]
junction:
  carried: ["loss_factor_?", min_pressure]
  harmless: [junc_slack, altitude, "tunnel_flow_?", "tunnel_loss_?", pressure_height]
junction_gate:
  carried: ["loss_factor_?", "height_?"]
  changes: [schedule]
  harmless: [add_slack, "tunnel_flow_?", "tunnel_loss_?", pressure_height]
creek_intake:
  carried: [inflow, max_inflow, max_inflow_dynamic]
  changes: [inflow_percentage, main_tunnel_loss, max_inflow_mode]
  harmless: [tunnel_loss, net_head, overflow_cost, "*_overflow", non_physical_overflow_flag]
market:
  carried: [market_type, sale_price, buy_price, max_sale, max_buy, load]
  changes: [common_scenario, price_steps]
  harmless: [buy_delta, sale_delta, bid_flag, buy, sale]
cut_group:
  carried: [rhs]
  harmless: [end_value, "binding_cut_*"]
scenario:
  carried: [scenario_id, probability]
  changes: [common_scenario, common_history]
global_settings:
  carried: [stop_cost_from_start_cost, prefer_start_vol, time_delay_unit, overflow_cost, gate_cost,
            bypass_cost, ramp_code, ramp_scale_factor, "*_penalty_flag", "*_penalty_cost*",
            "plant_soft_?_penalty", "fcr_?_band"]
  changes: [gravity, bypass_loss, gate_ramp_cost, delay_valuation_mode, universal_affinity_flag]
  harmless: ["print_*", "save_*", "*_name", "*_segments", "dyn_*", "*log", "*recommit", timelimit,
             max_num_threads, parallelmode, inteps, solver_algorithm, use_heuristic_basis,
             linear_startup, merge_blocks, "*_head_optimization", "*_turn_off_limit", create_cuts,
             overflow_cost_time_factor, ownership_scaling, prod_from_ref_prod,
             bid_aggregation_level]
reserve_group:
  carried: ["*_obligation", "*_penalty_cost"]
  harmless: [group_id, "*_slack", "*_violation"]
production_group:
  carried: ["m??_p_limit", "m??_p_penalty_cost"]
  changes: [energy_target]
  harmless: [sum_production]
discharge_group:
  carried: ["m??_discharge_m3s", "ramping_*_m3s", "*_penalty_cost"]
  changes: ["max_accumulated_deviation_*", weighted_discharge_m3s]
  harmless: [initial_deviation_mm3, actual_discharge_m3s, accumulated_deviation_mm3,
             "*_penalty_mm3", "*_slack_mm3"]
other objects:
  changes: [namelist_icc, shop_ext_water_values, cutorder, lose_spill, plant_outlet,
            multi_object_data, commit_group, interlock_constraint,
            volume_constraint, contract, battery, solar, wind, thermal, busbar, ac_line, dc_line,
            pressure_point, flow_constraint, inflow_series, market, needle_combination]
  harmless: [namelist, objective, bid_group, lp_model, "*_log", "*_message*", unit_combination]
commands:
  carried: [set initial_reservoir, set stop_cost_from_start_cost, set time_delay_unit,
            set rsv_hard_limit_penalty_cost, set ramping, set ramp_scale_factor, penalty cost,
            penalty flag, "set fcr_?_band"]
  changes: [set gravity, set bypass_loss, set universal_affinity, set delay_valuation_mode,
            "ignore *", "read model", "add model"]
  harmless: ["start *", set code, "set *mip*", set method, set timelimit, "set *seg*", set merge,
             set max_num_threads, set parallel_mode, set inteps, set solver, set password,
             set xmllog, set linear_startup, set power_head_optimization, "set *_turn_off_limit",
             "set *recommit", "set *pq*", "set *reserve*", "set *droop*", "set fcr_*", "set *_bp_*",
             set prod_from_ref_prod, set startup_cost_printout, set ownership_scaling,
             set bid_aggregation_level, "* optbasis", "print *", "return *", "save *", "log *",
             "create *", quit]
