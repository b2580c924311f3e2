# Nord Pool day-ahead. Values marked second-hand were not read in the exchange's own rules.
name: nordpool
time_zone: Europe/Oslo
currency: EUR
price_floor: -500
price_cap: 4000
price_tick: 0.1        # second-hand; sources give 0.1 or 0.01, and 0.1 satisfies both
volume_tick_mw: 0.1    # second-hand
max_points: 200
period_minutes: [60]
blocks:
  most_in_a_group: 24
  most_groups: 5
  most_mw: 900
  both_signs: false
  most_links: 3
  unconfirmed: [most_in_a_group, most_groups, most_mw, both_signs]
changes:
  - from: 2025-10-01   # second-hand
    period_minutes: [15, 30, 60]
  - from: 2026-05-29   # second-hand
    price_floor: -600
