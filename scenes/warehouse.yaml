# A flat commercial roof in Cape Town, with north-facing racks and roof plant. It is invented.
site:
  latitude: -33.93
  longitude: 18.64
  timezone: Africa/Johannesburg
  altitude_m: 50
  horizon:
    points: [[0, 2], [60, 4], [90, 5], [130, 3], [180, 0], [240, 1], [265, 4], [300, 1]]

roof:
  footprint: [[0, 0], [34, 0], [34, 22], [0, 22]]
  height: 8
  parapet: 0.9

arrays:
  # Seen from in front, that is from the north, the left is east.
  east: &racks
    rows: 8
    columns: 6
    origin: [32, 19, 8.25]
    tilt: 20
    azimuth: 0
    row_pitch: 1.9
    module: Canadian Solar Inc. CS6K-300MS
  west:
    <<: *racks
    origin: [12.2, 19, 8.25]

obstacles:
  lift_room: {type: box, position: [17, 16], size: [4.5, 5, 3.2]}
  chiller: {type: box, position: [17, 8], size: [2.4, 4, 1.9]}
  water_tank: {type: tank, position: [20.5, 20.3], height: 2, radius: 1, stand: 0.6}
  mast: {type: pole, position: [8, 20.8], height: 6, radius: 0.08}
  offices: {type: prism, footprint: [[-22, 14], [-7, 14], [-7, 36], [-22, 36]], height: 17}

circuits:
  east: {arrays: [east], topology: strings, strings: 4, trackers: 2, inverter: {ac_watts: 12000}}
  west: {arrays: [west], topology: strings, strings: 4, trackers: 2, inverter: {ac_watts: 12000}}
