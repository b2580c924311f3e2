# Batteries for a wind farm of 100 MW, on ten weeks of synthetic prices and wind. The costs are assumed.
prices: {file: ../trees/new-york-prices.csv, column: price}
capacity_factors: {file: ../trees/wind-history.csv, column: actual_mw, scale: 0.01}
wind: {capacity_mw: 100, fixed_cost_per_mw_year: 40000}
battery:
  power_ratios: [0, 0.25, 0.5, 1]
  hours: [2, 4]
  capital_cost_per_mw: [150000, 250000]
  fixed_cost_per_mw_year: [3000, 5000]
finance: {years: 20, discount_rate: 0.05}
