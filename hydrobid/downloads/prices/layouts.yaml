# The layouts of price downloads. The first that fits a file is used; docs/prices.md has the keys.
# A table that only has a usual heading over its times, and its areas over the rest, needs none.

- name: ENTSO-E
  time: MTU
  date_order: dmy
- name: Nord Pool
  time: Delivery Start
  recognised_by: [deliveryArea, price]
  area: deliveryArea
  price: price
- name: Nord Pool
  time: Delivery Start
  recognised_by: [Delivery End, "*Price*"]
  date_order: dmy
- name: Nord Pool's old page
  time: StartTime
  recognised_by: IsExtraRow
  only: {IsExtraRow: "false"}
  time_zone: Europe/Oslo
  area: Name
  price: Value
- name: Energinet
  time: [HourUTC, TimeUTC]
  area: PriceArea
  price: [SpotPrice*, DayAheadPrice*]
- name: hvakosterstrommen.no or a sister site
  time: time_start
  price: "*per kWh"
- name: Energy-Charts
  time: unix_seconds
  price: price
- name: SMARD
  time: [Start date, Datum von]
  recognised_by: "*MWh*"
  time_zone: Europe/Berlin
- name: netztransparenz.de
  date: Datum
  time: von
  clock: Zeitzone von
  time_zone: Europe/Berlin
  price: "*preis*"
- name: EPEX SPOT
  date: Delivery day
  time: Hour *
  recognised_by: Hour 24*
  marks: across
  time_zone: Europe/Paris
  date_order: dmy
- name: OMIE
  title: MARGINALPDBC
  columns: [year, month, day, period, PT, ES]
  date: [year, month, day]
  time: period
  marks: number
  time_zone: Europe/Madrid
  unit: EUR/MWh
- name: Elering
  time: [Ajatempel, Timestamp]
  recognised_by: NPS *
  unit: EUR/MWh

- name: NYISO
  time: Time Stamp
  area: [Name, Zone Name]
  price: LBMP
  date_order: mdy
  market_zone: America/New_York
  real_time_marks_end: true
  unit: USD/MWh
- name: NYISO
  time: Eastern Date Hour
  clock: Eastern Date Hour Time Zone
  area: [Zone Name, Generator Name]
  price: DAM * LBMP
  market_zone: America/New_York
  unit: USD/MWh
- name: NYISO
  time: RT* End Time Stamp
  marks: end
  area: [Zone Name, Generator Name]
  price: RT* LBMP
  market_zone: America/New_York
  unit: USD/MWh
- name: PJM
  time: datetime_beginning_utc
  only: {row_is_current: "true"}
  area: pnode_name
  price: [total_lmp_da, total_lmp_rt]
  date_order: mdy
  market_zone: America/New_York
  unit: USD/MWh
- name: ERCOT
  date: Delivery Date
  time: Hour Ending
  marks: end
  clock: [DSTFlag, Repeated Hour Flag]
  area: Settlement Point
  price: Settlement Point Price
  date_order: mdy
  market_zone: America/Chicago
  unit: USD/MWh
- name: CAISO
  time: INTERVALSTARTTIME_GMT
  recognised_by: LMP_TYPE
  only: {LMP_TYPE: LMP}
  area: NODE
  price: [MW, PRC, VALUE]
  market: MARKET_RUN_ID
  market_zone: America/Los_Angeles
  unit: USD/MWh
