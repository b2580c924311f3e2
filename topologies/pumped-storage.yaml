# Two reversible units between a basin that holds two days at full load, and a lake.
# It takes the tree pumped-storage.csv. The figures are assumed.
name: pumped-storage
reservoirs:
  basin:
    max_volume_mm3: 11
    initial_volume_mm3: 6
    level_curve:
      volume_mm3: [0, 11]
      level_m: [595, 620]
    water_value_per_mwh: 45
    spill_to: lake
    spills_only_when_full: true
  lake:
    max_volume_mm3: 40
    initial_volume_mm3: 25
    level_curve:
      volume_mm3: [0, 40]
      level_m: [200, 206]
    water_value_per_mm3: 0       # nothing lies below it
    spills_only_when_full: true
plants:
  cavern:
    from: basin
    to: lake
    main_loss_s2_m5: 0.001
    units:
      cavern-1: &reversible
        turbine_efficiency:
          - {head_m: 400, discharge_m3s: [14, 20, 26, 30], efficiency: [0.87, 0.91, 0.925, 0.915]}
        generator_efficiency: 0.985
        start_cost: 300
        pump: {power_mw: [100], efficiency: 0.89, start_cost: 300}
      cavern-2: *reversible
