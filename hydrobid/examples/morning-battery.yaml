# Run it with: hydrobid morning morning-battery.yaml
topology: topologies/battery.yaml
prices: [prices/*.csv]   # synthetic
area: NO2
out: battery-days
orders: blocks           # which follow the order of the day's prices, as curves cannot
