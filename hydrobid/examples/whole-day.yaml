# A whole day, from the morning to its settlement. The manual's page trading.md walks through it.
topology: topologies/two-reservoir.yaml
prices: [prices/*.csv]              # synthetic
area: NO2
out: days

trades: trades*.csv                 # add a row for each trade and activation
outages: outages*.csv
metered: meters*.csv
balancing_prices: balancing/*.csv   # synthetic
mfrr:                               # made-up ids
  sender: 10XEXAMPLE-----X
  resources: {top: NOKG00001, bottom: NOKG00002}
