# A seasonal reservoir above a small one that fills in 28 hours and empties in 14.
# It is shaped like the case study of Aasgård et al. The figures are assumed.
name: two-reservoir
reservoirs:
  upper:
    max_volume_mm3: 300
    initial_volume_mm3: 200
    inflow_m3s: 10
    water_value_per_mm3: 48000   # through both plants
    spill_to: lower
  lower:
    max_volume_mm3: 4
    initial_volume_mm3: 2.5
    inflow_m3s: 18               # the tree's inflow:lower replaces this
    water_value_per_mm3: 23500   # about 43 per MWh
plants:
  top:
    from: upper
    to: lower
    units:
      top-1:
        discharge_m3s: [16, 26, 34, 40]
        power_mw: [30, 51.5, 67, 77]
        start_cost: 400
  bottom:
    from: lower
    units:
      bottom-1:
        discharge_m3s: [18, 28, 35, 40]
        power_mw: [34, 55.5, 68, 75.5]
        start_cost: 400
      bottom-2:
        discharge_m3s: [18, 28, 35, 40]
        power_mw: [33.5, 55, 67.5, 74.5]
        start_cost: 400
