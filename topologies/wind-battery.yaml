# A wind farm with a four-hour battery of half its power, behind one connection.
# The figures are assumed.
name: wind-battery
renewables:
  wind:
    capacity_mw: 100
batteries:
  bess:
    power_mw: 50
    energy_mwh: 200
    initial_energy_mwh: 100
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    discharge_cost_per_mwh: 2
grid:
  export_limit_mw: 100
  import_limit_mw: 50
