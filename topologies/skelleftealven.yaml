# Skellefteälven in northern Sweden, with 15 plants. Capacities, discharges, volumes, mean flows and
# travel times are public figures, as collected in martinbiel/paw-atm-reproducibility (MIT licence).
# The curves' shapes, the start costs, the state and the water values are assumed.
name: Skellefteälven
reservoirs:
  Rebnis:
    max_volume_mm3: 740.016
    initial_volume_mm3: 370.008
    inflow_m3s: 21.5
    water_value_per_mm3: 30414
    spill_to: Bergnas
    spill_delay_h: 48
  Sadva:
    max_volume_mm3: 604.8
    initial_volume_mm3: 302.4
    inflow_m3s: 34.6
    water_value_per_mm3: 27902
    spill_to: Bergnas
    spill_delay_h: 48
  Bergnas:
    max_volume_mm3: 1531.008
    initial_volume_mm3: 765.504
    inflow_m3s: 48.9
    water_value_per_mm3: 24788
    spill_to: Slagnas
    spill_delay_h: 1
  Slagnas:
    max_volume_mm3: 2.765
    initial_volume_mm3: 1.382
    inflow_m3s: 1.6
    water_value_per_mm3: 24436
    spill_to: Bastusel
    spill_delay_h: 4
  Bastusel:
    max_volume_mm3: 29.549
    initial_volume_mm3: 14.774
    inflow_m3s: 4.1
    water_value_per_mm3: 24129
    spill_to: Grytfors
    spill_delay_h: 2.5
  Grytfors:
    max_volume_mm3: 4.493
    initial_volume_mm3: 2.246
    inflow_m3s: 6.5
    water_value_per_mm3: 19992
    spill_to: Gallejaur
    spill_delay_h: 0.25
  Gallejaur:
    max_volume_mm3: 12.96
    initial_volume_mm3: 6.48
    inflow_m3s: 1
    water_value_per_mm3: 18671
    spill_to: Vargfors
    spill_delay_h: 2.5
  Vargfors:
    max_volume_mm3: 14.429
    initial_volume_mm3: 7.214
    inflow_m3s: 1.4
    water_value_per_mm3: 13816
    spill_to: Rengard
    spill_delay_h: 3
  Rengard:
    max_volume_mm3: 5.04
    initial_volume_mm3: 2.52
    inflow_m3s: 21.9
    water_value_per_mm3: 10937
    spill_to: Batfors
    spill_delay_h: 3
  Batfors:
    max_volume_mm3: 4.788
    initial_volume_mm3: 2.394
    inflow_m3s: 8.7
    water_value_per_mm3: 9787
    spill_to: Finnfors
    spill_delay_h: 3
  Finnfors:
    max_volume_mm3: 1.08
    initial_volume_mm3: 0.54
    inflow_m3s: 5.1
    water_value_per_mm3: 8732
    spill_to: Granfors
    spill_delay_h: 3
  Granfors:
    max_volume_mm3: 1.008
    initial_volume_mm3: 0.504
    inflow_m3s: 0.3
    water_value_per_mm3: 7466
    spill_to: Krangfors
    spill_delay_h: 3
  Krangfors:
    max_volume_mm3: 1.188
    initial_volume_mm3: 0.594
    inflow_m3s: 0.4
    water_value_per_mm3: 6294
    spill_to: Selsfors
    spill_delay_h: 3
  Selsfors:
    max_volume_mm3: 1.8
    initial_volume_mm3: 0.9
    inflow_m3s: 2.4
    water_value_per_mm3: 4477
    spill_to: Kvistforsen
    spill_delay_h: 3
  Kvistforsen:
    max_volume_mm3: 4.032
    initial_volume_mm3: 2.016
    inflow_m3s: 0.1
    water_value_per_mm3: 3047
plants:
  Rebnis plant:
    from: Rebnis
    to: Bergnas
    delay_h: 48
    past_discharge_m3s: 21.5
    units:
      Rebnis G1:
        discharge_m3s: [24, 60, 80]
        power_mw: [17.5, 48.61, 64]
        start_cost: 192
        initially_on: true
  Sadva plant:
    from: Sadva
    to: Bergnas
    delay_h: 48
    past_discharge_m3s: 34.6
    units:
      Sadva G1:
        discharge_m3s: [21, 52.5, 70]
        power_mw: [8.48, 23.54, 31]
        start_cost: 93
        initially_on: true
  Bergnas plant:
    from: Bergnas
    to: Slagnas
    delay_h: 1
    past_discharge_m3s: 105
    units:
      Bergnas G1:
        discharge_m3s: [48, 120, 160]
        power_mw: [2.19, 6.08, 8]
        start_cost: 24
        initially_on: true
  Slagnas plant:
    from: Slagnas
    to: Bastusel
    delay_h: 4
    past_discharge_m3s: 106.6
    units:
      Slagnas G1:
        discharge_m3s: [48, 120, 160]
        power_mw: [1.91, 5.32, 7]
        start_cost: 21
        initially_on: true
  Bastusel plant:
    from: Bastusel
    to: Grytfors
    delay_h: 1
    past_discharge_m3s: 110.7
    units:
      Bastusel G1:
        discharge_m3s: [51, 127.5, 170]
        power_mw: [27.34, 75.95, 100]
        start_cost: 300
        initially_on: true
  Grytfors plant:
    from: Grytfors
    to: Gallejaur
    delay_h: 0.25
    past_discharge_m3s: 117.2
    units:
      Grytfors G1:
        discharge_m3s: [49.5, 123.75, 165]
        power_mw: [8.48, 23.54, 31]
        start_cost: 93
        initially_on: true
  Gallejaur plant:
    from: Gallejaur
    to: Vargfors
    delay_h: 0.5
    past_discharge_m3s: 118.2
    units:
      Gallejaur G1:
        discharge_m3s: [93, 232.5, 310]
        power_mw: [58.51, 162.53, 214]
        start_cost: 642
        initially_on: true
  Vargfors plant:
    from: Vargfors
    to: Rengard
    delay_h: 3
    past_discharge_m3s: 119.6
    units:
      Vargfors G1:
        discharge_m3s: [96, 240, 320]
        power_mw: [35.82, 99.49, 131]
        start_cost: 393
        initially_on: true
  Rengard plant:
    from: Rengard
    to: Batfors
    delay_h: 3
    past_discharge_m3s: 141.5
    units:
      Rengard G1:
        discharge_m3s: [66, 165, 220]
        power_mw: [9.84, 27.34, 36]
        start_cost: 108
        initially_on: true
  Batfors plant:
    from: Batfors
    to: Finnfors
    delay_h: 3
    past_discharge_m3s: 150.2
    units:
      Batfors G1:
        discharge_m3s: [84, 210, 280]
        power_mw: [11.48, 31.9, 42]
        start_cost: 126
        initially_on: true
  Finnfors plant:
    from: Finnfors
    to: Granfors
    delay_h: 3
    past_discharge_m3s: 155.3
    units:
      Finnfors G1:
        discharge_m3s: [90, 225, 300]
        power_mw: [14.76, 41.01, 54]
        start_cost: 162
        initially_on: true
  Granfors plant:
    from: Granfors
    to: Krangfors
    delay_h: 3
    past_discharge_m3s: 155.6
    units:
      Granfors G1:
        discharge_m3s: [72, 180, 240]
        power_mw: [10.94, 30.38, 40]
        start_cost: 120
        initially_on: true
  Krangfors plant:
    from: Krangfors
    to: Selsfors
    delay_h: 3
    past_discharge_m3s: 156
    units:
      Krangfors G1:
        discharge_m3s: [72, 180, 240]
        power_mw: [16.95, 47.09, 62]
        start_cost: 186
        initially_on: true
  Selsfors plant:
    from: Selsfors
    to: Kvistforsen
    delay_h: 3
    past_discharge_m3s: 158.4
    units:
      Selsfors G1:
        discharge_m3s: [90, 225, 300]
        power_mw: [16.68, 46.33, 61]
        start_cost: 183
        initially_on: true
  Kvistforsen plant:
    from: Kvistforsen
    units:
      Kvistforsen G1:
        discharge_m3s: [90, 225, 300]
        power_mw: [35.54, 98.73, 130]
        start_cost: 390
        initially_on: true
