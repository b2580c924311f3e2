plants:
  station:
    from: lake
    units:
      g1:
        discharge_m3s:
        - 10
        - 25
        power_mw:
        - 36
        - 90
reservoirs:
  lake:
    initial_volume_mm3: 50
    max_volume_mm3: 100
    water_value_per_mm3: 40000
