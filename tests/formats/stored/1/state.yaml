format_version: 1
time: '2026-06-11T00:00:00+02:00'
volume_mm3:
  lake: 49.82
  pond: 0.081
running:
  g1: true
discharge_under_way:
  top:
  - hours: 0.5
    flow_m3s: 25.0
  - hours: 1.0
    flow_m3s: 0.0
  - hours: 1.0
    flow_m3s: 25.0
