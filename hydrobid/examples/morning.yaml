# Run it with: hydrobid morning morning.yaml
# Paths are relative to this file. To bid for your own river, change these four keys.
topology: topologies/two-reservoir.yaml
prices: [prices/*.csv]   # synthetic, up to a month ahead; `hydrobid example` adds later ones
area: NO2
out: days

# Some of the other keys. The manual's page morning.md has them all.
# inflow: inflow.csv     # time, and a column of m3/s for each reservoir
# state:                 # what was measured today
#   time: 2026-01-13 09:20
#   volume_mm3: {upper: 198.5, lower: 2.1}
# time_limit_s: 120
