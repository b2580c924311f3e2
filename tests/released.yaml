# Each function's and method's parameters, of which those after * go by keyword, each class's
# attributes and methods, and each command's flags.
python:
  backtest: topology prices first_day last_day out * series water_value_days strategies scenarios
    days imbalance price_points steps gap workers market date_order on_progress inflows gauges
    exchange_rate water_values_every like_morning forecasts spread neighbours drivers holidays model
    balancing mfrr_share extend
  bid: topology tree * day state sold market columns price_points steps lookahead_curves groups
    imbalance intraday risk_weight risk_level relax full_offer_price method solver workers gap quick
    time_limit_s date_order on_progress exchange_rate auction water_values orders trades outages
    inflows gauges extend rho iterations tolerance hand_over
  branch_tree: fan times branches * market
  calibrate_tree: tree true_prices * target_wmae
  cross_trees: first others
  dispatch: topology bids prices * tree state sold imbalance market date_order accepted water_values
    trades outages inflows gauges standing may_deviate time_limit_s extend
  evaluate: topology bids tree * columns state sold imbalance market date_order on_progress
    workers time_limit_s extend by_scenario
  fetch_prices: service area store * first_day last_day files currency layout time_limit_s market
    date_order
  generation_tree: forecast history * capacity_mw name scenarios forecast_weight history_capacity_mw
    forecast_column actual_column seed market date_order
  history_tree: prices day * scenarios days known_days forecast spread expected_later_days market
    neighbours drivers holidays model date_order seed
  import_shop: files * time_zone
  like_day_tree: prices day * scenarios days
  morning: file * day workers time_limit_s on_progress on_bid
  mpi_ranks: ''
  offer: file to out * at margin max_mw firm quotes auction time_limit_s on_progress
  settle: file first_day last_day out
  replan: file * at time_limit_s on_progress
  read_inflows: files * gauges market date_order
  read_neighbours: files * area currency layout market date_order
  read_prices: files * area currency market date_order layout other_auction
  read_result: folder
  read_topology: path * needs_end_values
  read_tree: path * market date_order
  reduce_matrix: source out * columns market date_order
  reduce_tree: tree scenarios * keep_extremes
  renew_water_values: file * day only_if_missing workers on_progress
  reserve_offer: topology tree reserve * day state sold water_values scenarios time_limit_s market
    exchange_rate date_order on_progress workers
  simulate: system generator first_day last_day out * designs bids study history reserve_factor
    shortfall_price gap workers on_progress
  size: study * optimise workers on_progress
  register_kind: kind
  study_compare: topology tree bids keywords
  study_stability: topology tree * scenarios samples seed keywords
  study_sweep: topology tree vary out keywords
  study_value: topology tree keywords
  water_values: topology prices day out * inflows gauges state forward scenarios weeks discount_rate
    gap time_limit_s seed workers market date_order on_progress
  with_inflows: tree files * gauges market date_order
  write_examples: folder
  write_order: bids out * auction area portfolio group market date_order
  write_prices: prices path
  write_tree: tree path * market
methods:
  Dispatch.write: self folder
  ExtensiveForm.write: self file
  ExtensiveForm.scenario_creator: self name
  StudyResult.write: self folder
  InputError.single: source place problem
  ReserveOffer.write: self folder
  Result.write: self folder
  ShopImport.write: self folder market
  Sizing.write: self folder
  Topology.from_dict: data
classes:
  Backtest: days summary
  Content: ''
  Dispatch: schedule state summary write
  ExtensiveForm: duals model result scenario_creator scenarios write
  Flow: ''
  GridAsset: add_equations end_value power_range_mw series_ranges store_range
  Offers: summary steps pairs
  SeriesRange: ''
  Settlement: summary items
  StudyResult: summary table data write
  HydrobidError: ''
  HydrobidWarning: ''
  InfeasibleError: ''
  InputError: faults single
  Morning: dispatch folder result water_values
  NoBidError: ''
  Progress: bound gap objective stage
  Reduction: area_lost columns columns_before day
  ReserveOffer: held_mw steps summary write
  Result: bids matrices matrix profit schedule summary write blocks trace
  ScenarioTree: data horizon leaders probability root_periods scenarios series currency
  ShopImport: notes topology tree write
  Simulated: hours offers summary table
  Sizing: best_powers designs summary write
  State: discharge_m3s discharge_under_way energy_mwh flow_m3s flow_under_way format_version level_m
    power_mw pump_unchanged_h pumping running spill_under_way throughput_mwh time time_s unchanged_h
    volume_mm3
  StoredResult: bids matrices matrix profit schedule summary blocks
  Topology: batteries channels cuts destination from_dict gates graph grid groups inflows_m3s limits
    name obligation_mw plants pumps reaches renewables reservoirs to_dict traders units caveats
    currency initial_volumes_mm3 joined_reservoirs junctions network_at networks
    obligation_penalty_per_mwh reserves reservoirs_at still_levels_m tunnels
  WaterValues: data folder summary values
commands:
  '': --version
  morning: --day --time-limit --workers --quiet -q
  offer: --to --out --at --margin --max-mw --firm --quotes --auction --time-limit --quiet -q
  settle: --from --to --out --quiet -q
  replan: --at --time-limit --quiet -q
  bid: --trades --outages --inflows --gauge
    --out --day --state --sold --market --columns --price-points --steps --lookahead-curves
    --groups --imbalance --intraday --risk-weight --risk-level --no-relax --relax --full-offer-price
    --method --solver --workers --gap --quick --time-limit --date-order --quiet -q --exchange-rate
    --auction --water-values --orders --extend --rho --iterations --tolerance --hand-over
  export: --out
  study value: --out
  study stability: --out --scenarios --samples --seed
  study compare: --out --state --sold --imbalance --extend --workers --time-limit --market
    --date-order --quiet -q
  study sweep: --out --vary
  prices: --out --area --currency --market --date-order --quiet -q --other-auction --layout
    --time-column --date-column --price-column --area-column --marks --time-zone --unit --fetch
    --from --to --store
  order: --out --auction --area --portfolio --group --market --date-order --quiet -q
  dispatch: --out --tree --state --sold --imbalance --area --currency --market --date-order --quiet
    -q --water-values --accepted --layout --other-auction --trades --outages --inflows --gauge
    --may-deviate --time-limit --extend
  evaluate: --columns --out --state --sold --imbalance --market --date-order --quiet -q
    --workers --time-limit --extend --by-scenario
  backtest: --from --to --out --series --water-value-days --strategy --scenarios --days --imbalance
    --price-points --steps --gap --workers --area --currency --market --date-order --quiet -q
    --inflows --gauge --exchange-rate --water-values-every --like-morning --forecasts --spread
    --drivers --holidays --model --layout --other-auction --balancing --mfrr-share --extend
  reduce: --out --columns --market --date-order --quiet -q
  import-shop: --out --time-zone --market --quiet -q
  size: --out --optimise --workers --quiet -q
  simulate: --generator --from --to --out --design --bids --study --history --reserve-factor
    --shortfall-price --gap --workers --quiet -q
  example: --quiet -q
  tree history: --day --out --scenarios --days --known-days --forecast --spread
    --expected-later-days --inflows --area --currency --market --date-order --quiet -q --drivers
    --holidays --model --gauge --layout --other-auction --seed
  tree like-days: --day --out --scenarios --days --area --currency --market --date-order --quiet -q
    --layout --other-auction
  tree calibrate: --out --wmae --area --currency --market --date-order --quiet -q --layout
    --other-auction
  tree generation: --capacity --out --name --scenarios --forecast-weight --history-capacity
    --forecast-column --actual-column --seed --market --date-order --quiet -q
  tree reduce: --scenarios --out --keep-extremes --market --date-order --quiet -q
  tree cross: --out --market --date-order --quiet -q --gauge
  tree branch: --at --branches --out --market --date-order --quiet -q
  inflows: --out --gauge --market --date-order --quiet -q
  water-values: --out --day --inflows --gauge --state --forward --scenarios --weeks --discount-rate
    --gap --time-limit --seed --workers --area --currency --layout --market --date-order --quiet -q
  reserve-offer: --reserve --out --day --state --sold --water-values --scenarios --time-limit
    --market --exchange-rate --date-order --quiet -q --workers
