# The layouts of gauges' downloads. A table with a usual heading over its dates needs none.

- name: NVE Sildre
  time: Tidspunkt
  recognised_by: Korrigert
  ends_at: "#"
  flow: Vannføring*
  gauge_in_title: '#\s*(.+?)[,;]?\s+(\d+\.[\d.]+)'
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
- name: USGS, as JSON
  time: dateTime
  recognised_by: variable.unit.unitCode
  flow: value
  gauge: sourceInfo.siteName
  unit_in: variable.unit.unitCode
- name: USGS, with tabs
  time: datetime
  recognised_by: [agency_cd, site_no]
  flow: "*00060*"
  gauge: site_no
  unit: cfs
- name: USGS, as features
  time: [properties.time, time]
  recognised_by: ["*parameter_code", "*monitoring_location_id"]
  flow: [properties.value, value]
  gauge: "*monitoring_location_id"
  unit_in: "*unit_of_measure"
- name: GRDC
  time: YYYY-MM-DD
  recognised_by: Value
  flow: Value
  gauge_in_title: '(?is)Station:\s*(.+?)\s*#'
- name: HYDAT
  time: Date
  recognised_by: [ID, PARAM]
  ends_at: DISCLAIMER
  flow: [Flow, Value, Level]
  gauge: ID
  parameter: PARAM
  flow_parameter: ["1", "1.0"]
- name: Hub'Eau
  time: [date_obs_elab, date_obs]
  recognised_by: resultat_obs*
  flow: resultat_obs*
  gauge: code_station
  parameter: grandeur_hydro*
  flow_parameter: Q*
  unit: l/s
- name: KISTERS WISKI
  title: ts_id
  time: Timestamp
  recognised_by: Value
  flow: Value
  gauge_in_title: 'station_name\s+(.+?)\s*#'
