# An invented distribution centre near Madrid: 2,000 modules on racks, in ten string circuits.
site: {latitude: 40.3, longitude: -3.7, timezone: Europe/Madrid, altitude_m: 620}

roof:
  footprint: [[0, 0], [194, 0], [194, 50], [0, 50]]
  height: 11
  parapet: 0.9

arrays:
  A1: &block
    rows: 10
    columns: 20
    origin: [3, 3, 11.25]
    tilt: 15
    azimuth: 180
    row_pitch: 1.8
    module: Canadian Solar Inc. CS6K-300MS
  A2: {<<: *block, origin: [41.5, 3, 11.25]}
  A3: {<<: *block, origin: [80, 3, 11.25]}
  A4: {<<: *block, origin: [118.5, 3, 11.25]}
  A5: {<<: *block, origin: [157, 3, 11.25]}
  B1: {<<: *block, origin: [3, 29, 11.25]}
  B2: {<<: *block, origin: [41.5, 29, 11.25]}
  B3: {<<: *block, origin: [80, 29, 11.25]}
  B4: {<<: *block, origin: [118.5, 29, 11.25]}
  B5: {<<: *block, origin: [157, 29, 11.25]}

obstacles:
  stairs_west: {type: box, position: [20, 25], size: [6, 4, 3.2]}
  stairs_east: {type: box, position: [172, 25], size: [6, 4, 3.2]}
  air_handler_1: {type: box, position: [58, 25.5], size: [9, 3, 2.4]}
  air_handler_2: {type: box, position: [135, 25.5], size: [9, 3, 2.4]}
  plant_room: {type: box, position: [97, 24.5], size: [14, 6, 4]}
  sprinkler_tank: {type: tank, position: [116, 25], height: 3.5, radius: 2}
  flue: {type: pole, position: [77.5, 12], height: 5, radius: 0.3}
  mast: {type: pole, position: [154.5, 36], height: 8, radius: 0.1}
  poplar: {type: tree, position: [30, -9], height: 22, crown_radius: 3, crown_height: 17,
           transmittance: 0.23, leafless_transmittance: 0.64}
  silo: {type: tank, position: [206, 8], height: 26, radius: 5}

circuits:
  A1: &strings
    arrays: [A1]
    topology: strings
    strings: 10
    trackers: 5
    voltage_window: [400, 850]
    inverter: {ac_watts: 50000}
  A2: {<<: *strings, arrays: [A2]}
  A3: {<<: *strings, arrays: [A3]}
  A4: {<<: *strings, arrays: [A4]}
  A5: {<<: *strings, arrays: [A5]}
  B1: {<<: *strings, arrays: [B1]}
  B2: {<<: *strings, arrays: [B2]}
  B3: {<<: *strings, arrays: [B3]}
  B4: {<<: *strings, arrays: [B4]}
  B5: {<<: *strings, arrays: [B5]}
