# The Nordic reserve products. `unconfirmed` lists the keys for which no transmission system
# operator's own text was at hand. A topology can override any key.
fcr-n:
  direction: both
  battery_headroom: 1.34
  endurance_h: 1
  band_hz: 0.1
  period_h: 1
  min_bid_mw: 0.1
  unconfirmed: [battery_headroom, endurance_h, min_bid_mw]
fcr-d-up: &fcr-d
  direction: up
  battery_headroom: 1
  opposite_headroom: 0.2
  endurance_h: 0.3333333333
  band_hz: 0.4
  period_h: 1
  min_bid_mw: 0.1
  unconfirmed: [battery_headroom, opposite_headroom, endurance_h, min_bid_mw]
fcr-d-down: {<<: *fcr-d, direction: down}
afrr-up: &frr
  direction: up
  battery_headroom: 1
  endurance_h: 1
  period_h: 1
  min_bid_mw: 1
  unconfirmed: [battery_headroom, endurance_h, min_bid_mw]
afrr-down: {<<: *frr, direction: down}
mfrr-up: *frr
mfrr-down: {<<: *frr, direction: down}
