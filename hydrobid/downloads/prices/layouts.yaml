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
- name: Nord Pool's intraday statistics
  time: Delivery Start
  recognised_by: ["*High*", "*Low*", "*Volume*"]
  date_order: dmy
  auction: the continuous intraday market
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
- name: Energy-Charts
  time: Date GMT*
  price: Day Ahead Auction*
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
- name: OMIE's daily report
  title: Precio del mercado
  time: "*"
  recognised_by: "*23*"
  marks: across
  only: {label: Precio*}
  area: label
  area_names: {"*portugu*": PT, "Precio*": ES}
  unit_in: label
  time_zone: Europe/Madrid
  date_order: dmy
  unit: EUR/MWh
- name: ESIOS
  time: datetime_utc
  recognised_by: [geo_id, short_name]
  quantity: name
  market: name
  area: geo_name
  price: value
  unit: EUR/MWh
- name: aWATTar
  time: start_timestamp
  price: marketprice
- name: OTE
  title: GetDamPricePeriodE
  date: Date
  time: PeriodIndex
  marks: number
  price: Price
  time_zone: Europe/Prague
  unit: EUR/MWh
- name: RTE
  title: donneesMarche
  date: date
  time: periode
  marks: number
  area: perimetre
  price: valeur
  time_zone: Europe/Paris
  unit: EUR/MWh
- name: PSE
  time: dtime_utc
  marks: end
  price: rce_pln
  unit: PLN/MWh
- name: PSE
  date: business_date
  time: [period, udtczas_oreb]
  price: rce_pln
  time_zone: Europe/Warsaw
  unit: PLN/MWh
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
  shortest_minutes: 60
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
- name: ISO New England
  date: Date
  time: Hour Ending
  marks: number
  only: {H: D}
  area: Location Name
  price: Locational Marginal Price
  date_order: mdy
  market_zone: America/New_York
  unit: USD/MWh
- name: MISO
  time: HE *
  recognised_by: [Value, HE 24]
  marks: across
  only: {Value: LMP}
  area: Node
  date_order: mdy
  market_zone: Etc/GMT+5  # Eastern Standard Time, all year
  unit: USD/MWh
- name: SPP
  time: GMTIntervalEnd
  marks: end
  area: Settlement Location
  price: LMP
  date_order: mdy
  market_zone: America/Chicago
  shortest_minutes: 60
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
