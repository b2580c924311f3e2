# NYISO day-ahead.
name: nyiso
time_zone: America/New_York
currency: USD
curve: steps
price_floor: -1000     # from an old tariff
price_cap: 1000        # from an old tariff
price_tick: 0.01       # unconfirmed
volume_tick_mw: 0.1    # unconfirmed
max_points: 11         # unconfirmed
period_minutes: [60]
gate_hour: 5           # unconfirmed
