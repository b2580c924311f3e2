topology: river.yaml
prices:
- '*.csv'
area: NO2
out: days
scenarios: 3
days: 1
workers: 1
