# The two-reservoir river with head: drawing the small reservoir down costs up to 5 % of the power.
# It takes the tree two-reservoir.csv. The figures are assumed.
name: two-reservoir-head
reservoirs:
  upper:
    max_volume_mm3: 300
    initial_volume_mm3: 200
    inflow_m3s: 10
    level_curve:
      volume_mm3: [0, 100, 200, 300]
      level_m: [645, 659, 669, 676]
    water_value_per_mm3: 48000   # through both plants
    spill_to: lower
    spills_only_when_full: true
  lower:
    max_volume_mm3: 4
    initial_volume_mm3: 2.5
    inflow_m3s: 18               # the tree's inflow:lower replaces this
    level_curve:
      volume_mm3: [0, 1, 2.5, 4]
      level_m: [439, 443, 447, 450]
    water_value_per_mm3: 23500   # about 43 per MWh
    spills_only_when_full: true
plants:
  top:
    from: upper
    to: lower
    outlet_level_m: 450
    main_loss_s2_m5: 0.002       # 3.2 m at full load
    units:
      top-1:
        turbine_efficiency:
          - {head_m: 190, discharge_m3s: [15, 25, 32, 38], efficiency: [0.88, 0.93, 0.935, 0.92]}
          - {head_m: 220, discharge_m3s: [16, 26, 34, 40], efficiency: [0.89, 0.94, 0.945, 0.93]}
        generator_efficiency: 0.98
        start_cost: 400
  bottom:
    from: lower
    outlet_level_m: 226
    main_loss_s2_m5: 0.0005      # 3.2 m with both units at full load
    penstock_loss_s2_m5: {east: 0.001, west: 0.0015}
    units:
      bottom-1: &francis
        penstock: east
        turbine_efficiency:
          - {head_m: 200, discharge_m3s: [17, 27, 34, 39], efficiency: [0.88, 0.93, 0.93, 0.905]}
          - {head_m: 220, discharge_m3s: [18, 28, 35, 40], efficiency: [0.89, 0.94, 0.935, 0.915]}
        generator_efficiency:
          power_mw: [30, 55, 80]
          efficiency: [0.972, 0.982, 0.985]
        start_cost: 400
      bottom-2:
        <<: *francis
        penstock: west
