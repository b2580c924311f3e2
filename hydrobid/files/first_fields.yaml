# The fields that the first release's fingerprints name, by class. Never add to them.
Battery: [charge_power_mw, discharge_power_mw, power_mw, energy_mwh, min_energy_mwh,
  initial_energy_mwh, min_final_energy_mwh, end_value_per_mwh, charge_efficiency,
  discharge_efficiency, discharge_cost_per_mwh, charge_cost_per_mwh, max_cycles_per_day,
  degradation, initial_throughput_mwh]
BidOptions: [day, columns, price_points, steps, lookahead_curves, groups, imbalance, intraday,
  risk_weight, risk_level, relax, full_offer_price, method, solver, workers, gap, time_limit_s]
Change: [first_day, price_floor, price_cap, price_tick, volume_tick_mw, max_points, period_minutes]
CutSlopes: [value_per_mm3, volume_mm3]
Cuts: [value, reservoirs]
Design: [power_ratio, hours]
Gate: [to, capacity_m3s, delay_h, past_flow_m3s, source]
GeneratorCurve: [power_mw, efficiency]
Grid: [export_limit_mw, import_limit_mw, charge_from_grid]
Group: [assets, obligation_mw]
LevelCurve: [volume_mm3, level_m]
Market: [name, time_zone, currency, curve, price_floor, price_cap, price_tick, volume_tick_mw,
  max_points, period_minutes, changes]
OperatingLimit: [reservoir, plant, unit, pump, gate, reach, quantity, min, max, equals,
  max_rise_per_h, max_fall_per_h, min_up_h, min_down_h, only_while_running, penalty]
Operator: [reserve_factor, shortfall_price, gap]
Plant: [source, to, delay_h, past_discharge_m3s, outlet_level_m, main_loss_s2_m5,
  penstock_loss_s2_m5, pumps, units]
Pump: [start_cost, stop_cost, initially_on, initially_unchanged_h, penstock, power_mw, flow_m3s,
  efficiency]
Reach: [to, capacity_m3s, delay_h, past_flow_m3s, inflow_m3s]
Renewable: [capacity_mw, operating_cost_per_mwh]
Reservoir: [max_volume_mm3, min_volume_mm3, initial_volume_mm3, inflow_m3s, water_value_per_mm3,
  water_value_per_mwh, water_value_table, spill_to, spill_delay_h, spills_only_when_full,
  level_curve]
Run: [design, bids]
Storage: [charge_efficiency, discharge_efficiency, degradation]
Topology: [name, reservoirs, plants, gates, reaches, limits, cuts, batteries, renewables, grid,
  groups, obligation_mw]
TurbineCurve: [head_m, discharge_m3s, efficiency]
Unit: [start_cost, stop_cost, initially_on, initially_unchanged_h, penstock, turbine_efficiency,
  generator_efficiency, discharge_m3s, power_mw, min_power_mw, max_power_mw, forbidden_mw, pump,
  initial_power_mw, initial_discharge_m3s]
ValueTable: [volume_mm3, value_per_mm3]
