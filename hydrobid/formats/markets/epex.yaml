# EPEX SPOT day-ahead. It shares the coupled auction's limits and periods with Nord Pool.
based_on: nordpool
name: epex
time_zone: Europe/Paris
max_points: 256        # from an old page of the exchange
blocks:
  unconfirmed: [most_in_a_group, most_groups, most_blocks, most_mw, both_signs, offsetting]
