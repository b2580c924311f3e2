batteries:
  b:
    charge_efficiency: 0.8
    discharge_cost_per_mwh: 5
    discharge_efficiency: 0.5
    energy_mwh: 8
    initial_energy_mwh: 0
    power_mw: 10
