# A gabled house in Greensboro, North Carolina, with a chimney and an oak that drops its leaves.
# The house is invented. The weather is the TMY3 year for Greensboro that pvlib ships.
site: {latitude: 36.1, longitude: -79.95, timezone: America/New_York, altitude_m: 273}
weather: {file: "pvlib:723170TYA.CSV"}

roof:
  footprint: [[0, 0], [13, 0], [13, 9], [0, 9]]
  height: 3
  shape: gable
  pitch: 30
  azimuth: 180

arrays:
  south:
    rows: 2
    columns: 11
    origin: [0.9, 0.8]
    flush: true
    orientation: portrait
    missing: [R1C4, R2C4]     # the chimney's place
    module: {name: 320 W half-cut, v_mp: 33.4, i_mp: 9.59, v_oc: 40.2, i_sc: 10.1,
             cells_in_series: 60, half_cut: true, length_m: 1.68, width_m: 0.99}

obstacles:
  chimney: {type: box, position: [4.42, 2.1], size: [0.6, 0.9, 2.0]}
  oak:
    type: tree
    position: [16, -5]
    height: 13
    crown_radius: 4
    transmittance: 0.23
    leafless_transmittance: 0.64

circuits:
  house:
    arrays: [south]
    topology: strings
    strings: 2
    trackers: 2
    voltage_window: [100, 480]
    inverter: {ac_watts: 5000}
