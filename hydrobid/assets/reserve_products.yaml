# The reserve products. `unconfirmed` lists the keys for which no transmission system
# operator's own text was at hand. A topology can override any key.
fcr-n:
  direction: both
  battery_headroom: 1.34
  endurance_h: 1
  band_hz: 0.1
  period_h: 1
  min_bid_mw: 0.1
  step_mw: 0.1
  gate_hour: 18   # of Sweden's second auction
  unconfirmed: [battery_headroom, endurance_h, min_bid_mw, step_mw]
fcr-d-up: &fcr-d
  direction: up
  battery_headroom: 1
  opposite_headroom: 0.2
  endurance_h: 0.3333333333
  band_hz: 0.4
  period_h: 1
  min_bid_mw: 0.1
  step_mw: 0.1
  gate_hour: 18   # of Sweden's second auction
  unconfirmed: [battery_headroom, opposite_headroom, endurance_h, min_bid_mw, step_mw]
fcr-d-down: {<<: *fcr-d, direction: down}
afrr-up: &frr
  direction: up
  battery_headroom: 1
  endurance_h: 1
  period_h: 1
  min_bid_mw: 1
  step_mw: 1
  gate_hour: 7.5
  unconfirmed: [battery_headroom, endurance_h, min_bid_mw, step_mw]
afrr-down: {<<: *frr, direction: down}
mfrr-up: &mfrr {<<: *frr, unconfirmed: [battery_headroom, endurance_h]}
mfrr-down: {<<: *mfrr, direction: down}
fcr-continental:
  direction: both
  battery_headroom: 1.25
  endurance_h: 0.25
  band_hz: 0.2
  period_h: 4
  min_bid_mw: 1
  step_mw: 1
  gate_hour: 8
  unconfirmed: [battery_headroom, endurance_h, period_h, min_bid_mw, step_mw, gate_hour]
