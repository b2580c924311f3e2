# Nord Pool day-ahead, as in its Product Specifications of 28 May 2026.
name: nordpool
time_zone: Europe/Oslo
currency: EUR
price_floor: -500
price_cap: 4000
price_tick: 0.1        # the exchange takes 0.01; this is a multiple, and keeps the matrix readable
volume_tick_mw: 0.1
max_points: 200
period_minutes: [60]
blocks:
  most_in_a_group: 24
  most_groups: 10
  most_blocks: 100     # that those in groups count is the cautious reading
  most_mw: 900
  both_signs: false
  offsetting: true
  most_links: 3
  unconfirmed: [both_signs, offsetting]
changes:
  - from: 2025-10-01
    period_minutes: [15, 30, 60]
  - from: 2026-05-29
    price_floor: -600
