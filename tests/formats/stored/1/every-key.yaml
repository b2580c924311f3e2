name: every-key
reservoirs:
  high:
    max_volume_mm3: 60
    min_volume_mm3: 5
    initial_volume_mm3: 40
    inflow_m3s: 6
    level_curve: {volume_mm3: [0, 60], level_m: [500, 520]}
    spill_to: gorge
    spill_delay_h: 1
    spills_only_when_full: true
  middle:
    max_volume_mm3: 8
    initial_volume_mm3: 4
    level_curve: {volume_mm3: [0, 8], level_m: [296, 302]}
    water_value_table: {volume_mm3: [0, 5], value_per_mm3: [16000, 12000]}
    spill_to: low
  low: {max_volume_mm3: 3, initial_volume_mm3: 1, water_value_per_mwh: 40}
  tarn: {max_volume_mm3: 1, initial_volume_mm3: 0.5, water_value_per_mm3: 14000}
plants:
  cavern:
    from: high
    to: middle
    outlet_level_m: 298
    main_loss_s2_m5: 0.001
    penstock_loss_s2_m5: {east: 0.002}
    units:
      cavern-1:
        penstock: east
        turbine_efficiency:
          - {head_m: 210, discharge_m3s: [12, 22, 30], efficiency: [0.88, 0.93, 0.92]}
        generator_efficiency: {power_mw: [20, 60], efficiency: [0.97, 0.98]}
        min_power_mw: 24
        max_power_mw: 54
        forbidden_mw: [[30, 36]]
        start_cost: 200
        stop_cost: 50
        initially_on: true
        initially_unchanged_h: 5
        initial_power_mw: 42
        initial_discharge_m3s: 22
        pump: {power_mw: [50], penstock: east, efficiency: 0.88, start_cost: 100, stop_cost: 20}
  weir:
    from: middle
    to: low
    delay_h: 1.5
    past_discharge_m3s: 10
    units:
      weir-1: {discharge_m3s: [10, 30], power_mw: [8, 24]}
  mouth:
    from: low
    units:
      mouth-1: {discharge_m3s: [10, 35], power_mw: [4, 14]}
  lift:
    from: tarn
    to: low
    pumps:
      lift-1:
        {power_mw: [2], flow_m3s: [1.5], initially_on: true, initially_unchanged_h: 2}
gates:
  bypass: {from: high, to: gorge, capacity_m3s: 20, delay_h: 0.5, past_flow_m3s: 1}
reaches:
  gorge: {to: middle, capacity_m3s: 300, delay_h: 2, past_flow_m3s: 2, inflow_m3s: 1}
limits:
  fish: {reach: gorge, quantity: flow_m3s, min: {05-01: 2, 10-01: 1}, penalty: 500}
  sluice: {gate: bypass, quantity: flow_m3s, max: 10}
  erosion: {reservoir: middle, quantity: level_m, max_fall_per_h: 0.3, max_rise_per_h: 0.4}
  long-runs: {unit: cavern-1, quantity: running, min_up_h: 2, min_down_h: 2}
  quiet: {unit: weir-1, quantity: power_mw, min: 12, only_while_running: true}
  night: {pump: lift-1, quantity: running, max: {"06:00": 1, "22:00": 0}}
  trial: {plant: mouth, quantity: power_mw, equals: {2026-06-10T10:00: 10, 2026-06-10T12:00: null}}
cuts:
  week:
    value: [1400000, 1420000]
    reservoirs:
      high: {value_per_mm3: [38000, 33000], volume_mm3: [40, 40]}
batteries:
  bess:
    power_mw: 10
    charge_power_mw: 8
    discharge_power_mw: 9
    energy_mwh: 20
    min_energy_mwh: 1
    initial_energy_mwh: 10
    min_final_energy_mwh: 5
    end_value_per_mwh: 35
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    discharge_cost_per_mwh: 2
    charge_cost_per_mwh: 1
    max_cycles_per_day: 2
    degradation: 0.0001
    initial_throughput_mwh: 100
renewables:
  wind: {capacity_mw: 20, operating_cost_per_mwh: 1}
grid: {export_limit_mw: 110, import_limit_mw: 60, charge_from_grid: true}
groups:
  water: {assets: [cavern, weir, mouth, lift], obligation_mw: 5}
  hybrid: {assets: [bess, wind]}
