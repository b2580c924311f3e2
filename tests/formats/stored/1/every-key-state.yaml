format_version: 1
time: '2026-06-11T00:00:00+02:00'
volume_mm3:
  high: 39.815805275
  middle: 3.924994725
  low: 0.6319
  tarn: 0.5
running:
  cavern-1: false
  weir-1: false
  mouth-1: false
unchanged_h:
  cavern-1: 4.0
  weir-1: 6.0
  mouth-1: 4.0
pumping:
  cavern-1: true
  lift-1: false
pump_unchanged_h:
  cavern-1: 1.0
  lift-1: 24.0
flow_m3s:
  bypass: 1.0
  gorge: 2.0
energy_mwh:
  bess: 2.854539474
throughput_mwh:
  bess: 118.414556
discharge_under_way:
  weir:
  - hours: 0.5
    flow_m3s: 0.0
  - hours: 1.0
    flow_m3s: 0.0
spill_under_way:
  high:
  - hours: 1.0
    flow_m3s: 0.0
flow_under_way:
  bypass:
  - hours: 0.5
    flow_m3s: 1.0
  gorge:
  - hours: 1.0
    flow_m3s: 2.0
  - hours: 1.0
    flow_m3s: 2.0
