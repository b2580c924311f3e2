# The layouts of gauges' downloads. A table with a usual heading over its dates needs none.

- name: NVE Sildre
  time: Tidspunkt
  recognised_by: Korrigert
  ends_at: "#"
  flow: Vannføring*
  gauge_in_title: '#\s*(.+?),?\s+(\d+\.[\d.]+)'
- name: NVE HydAPI
  time: time
  recognised_by: [stationId, value]
  flow: value
  gauge: [stationName, stationId]
- name: SMHI
  time: Datum*svensk sommartid
  time_zone: Etc/GMT-2
  flow: Vattenföring*
  gauge_in_title: '(?i)longitud\s+(\D+?)\s+(\d+)'
- name: SMHI
  title: Stationsnamn
  time: Datum*
  flow: Vattenföring*
  gauge_in_title: '(?i)longitud\s+(\D+?)\s+(\d+)'
