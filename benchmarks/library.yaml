# The benchmark library. Raise the version whenever an instance changes.
# `best` is the best objective found, and `bound` the lowest upper bound proven. Both hold only for the `digest`.
name: hydrobid-day-ahead
version: 1
instances:
  tiny:
    topology: two-reservoir
    fan: {prices: 3, days: 2}
    digest: "b84bc8e7e643"
    best: 234024.09
    bound: 234024.1
  multistage:
    topology: two-reservoir
    tree: multistage
    digest: "e2d8099c3d85"
    best: 466257.68
    bound: 466258.22
  battery:
    topology: battery
    tree: battery
    digest: "4a3834de0b05"
    best: 11709.68
    bound: 11709.69
  wind-battery:
    topology: wind-battery
    tree: wind-battery
    flags: [--market, nyiso, --price-points, jenks, --steps, 3]
    digest: "ae9ce7e2116b"
    best: 31153.22
    bound: 31153.23
  two-reservoir:
    topology: two-reservoir
    tree: two-reservoir
    digest: "b74a61d4b845"
    best: 852647.62
    bound: 852665.41
  fifteen-plants:
    topology: skelleftealven
    tree: skelleftealven
    digest: "d9796525624f"
    best: 1423690.68
    bound: 1425364.72
  fan-100:
    topology: two-reservoir
    fan: {prices: 100, mean_price: 28, mean_inflow_m3s: 30, seed: 8}
    digest: "44af7817aeb7"
    best: 673175.98
    bound: 673510.04
  fan-100-wet:
    topology: two-reservoir
    fan: {prices: 100, mean_price: 25, mean_inflow_m3s: 40, seed: 7}
    digest: "fe1b6859fac7"
    best: 691510.4
    bound: 691769.9
  fan-100-cheap:
    topology: two-reservoir
    fan: {prices: 100, mean_price: 4, mean_inflow_m3s: 30, seed: 1}
    digest: "52d81896dfa2"
    best: 368218.85
    bound: 368646.51
  fan-100-flood:
    topology: two-reservoir
    fan: {prices: 100, mean_price: 20, mean_inflow_m3s: 60, seed: 9}
    digest: "e585f5f50827"
    best: 757941.57
    bound: 758337.76
  fan-100-cheap-flood:
    topology: two-reservoir
    fan: {prices: 100, mean_price: 10, mean_inflow_m3s: 60, seed: 10}
    digest: "9b9db54b27f2"
    best: 521729.34
    bound: 522198.84
