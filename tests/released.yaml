# Each function's parameters, of which those after * go by keyword, each class's attributes and
# methods, and each command's flags.
python:
  backtest: topology prices first_day last_day out * series water_value_days strategies scenarios
    days imbalance price_points steps gap workers market date_order on_progress
  bid: topology tree * day state sold market columns price_points steps lookahead_curves groups
    imbalance intraday risk_weight risk_level relax full_offer_price method solver workers gap
    quick time_limit_s date_order on_progress
  branch_tree: fan times branches * market
  calibrate_tree: tree true_prices * target_wmae
  cross_trees: first others
  dispatch: topology bids prices * tree state sold imbalance market date_order
  evaluate: topology bids tree * columns state sold imbalance market date_order on_progress
  generation_tree: forecast history * capacity_mw name scenarios forecast_weight history_capacity_mw
    forecast_column actual_column seed market date_order
  history_tree: prices day * scenarios days known_days forecast spread expected_later_days market
  import_shop: files * time_zone
  like_day_tree: prices day * scenarios days
  morning: file * day workers time_limit_s on_progress
  mpi_ranks: ''
  read_prices: files * area currency market date_order
  read_result: folder
  read_topology: path
  read_tree: path * market date_order
  reduce_matrix: source out * columns market date_order
  reduce_tree: tree scenarios * keep_extremes
  simulate: system generator first_day last_day out * designs bids study history reserve_factor
    shortfall_price gap workers on_progress
  size: study * optimise workers on_progress
  write_examples: folder
  write_order: bids out * auction area portfolio group market date_order
  write_prices: prices path
  write_tree: tree path * market
classes:
  Backtest: days summary
  Dispatch: schedule state summary write
  HydrobidError: ''
  HydrobidWarning: ''
  InfeasibleError: ''
  InputError: faults single
  Morning: dispatch folder result
  NoBidError: ''
  Progress: bound gap objective stage
  Reduction: area_lost columns columns_before day
  Result: bids matrices matrix profit schedule summary write
  ScenarioTree: data horizon leaders probability root_periods scenarios series
  ShopImport: notes topology tree write
  Simulated: hours offers summary table
  Sizing: best_powers designs summary write
  State: discharge_m3s discharge_under_way energy_mwh flow_m3s flow_under_way format_version level_m
    power_mw pump_unchanged_h pumping running spill_under_way throughput_mwh time time_s unchanged_h
    volume_mm3
  StoredResult: bids matrices matrix profit schedule summary
  Topology: batteries channels cuts destination from_dict gates graph grid groups inflows_m3s limits
    name obligation_mw plants pumps reaches renewables reservoirs to_dict traders units
commands:
  morning: --day --time-limit --workers --quiet -q
  bid: --out --day --state --sold --market --columns --price-points --steps --lookahead-curves
    --groups --imbalance --intraday --risk-weight --risk-level --no-relax --relax --full-offer-price --method
    --solver --workers --gap --quick --time-limit --date-order --quiet -q
  prices: --out --area --currency --market --date-order --quiet -q
  order: --out --auction --area --portfolio --group --market --date-order --quiet -q
  dispatch: --out --tree --state --sold --imbalance --area --currency --market --date-order --quiet -q
  evaluate: --columns --out --state --sold --imbalance --market --date-order --quiet -q
  backtest: --from --to --out --series --water-value-days --strategy --scenarios --days --imbalance
    --price-points --steps --gap --workers --area --currency --market --date-order --quiet -q
  reduce: --out --columns --market --date-order --quiet -q
  import-shop: --out --time-zone --market --quiet -q
  size: --out --optimise --workers --quiet -q
  simulate: --generator --from --to --out --design --bids --study --history --reserve-factor --shortfall-price
    --gap --workers --quiet -q
  example: --quiet -q
  tree history: --day --out --scenarios --days --known-days --forecast --spread --expected-later-days
    --inflows --area --currency --market --date-order --quiet -q
  tree like-days: --day --out --scenarios --days --area --currency --market --date-order --quiet
    -q
  tree calibrate: --out --wmae --area --currency --market --date-order --quiet -q
  tree generation: --capacity --out --name --scenarios --forecast-weight --history-capacity --forecast-column
    --actual-column --seed --market --date-order --quiet -q
  tree reduce: --scenarios --out --keep-extremes --market --date-order --quiet -q
  tree cross: --out --market --date-order --quiet -q
  tree branch: --at --branches --out --market --date-order --quiet -q
