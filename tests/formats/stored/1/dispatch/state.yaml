format_version: 1
time: '2026-06-11T00:00:00+02:00'
volume_mm3:
  lake: 29.1
running:
  g1: true
unchanged_h:
  g1: 10.0
power_mw:
  g1: 90.0
discharge_m3s:
  g1: 25.0
