site: {latitude: 22.57, longitude: 88.36, timezone: Asia/Kolkata, altitude_m: 9}
roof:
  footprint: [[0, 0], [20, 0], [20, 12], [0, 12]]
  height: 3.2
  parapet: 0.6
arrays:
  main:
    rows: 9
    columns: 9
    origin: [5, 4, 3.7]
    tilt: 10
    azimuth: 180
    module: Apollo Solar Energy ASEC-145G6M49
obstacles:
  attic: {type: box, position: [2.2, 2], size: [4, 4, 3]}
  pole_southeast:  {type: pole, position: [21, -1, 0], height: 10, radius: 0.12}
  pole_west:  {type: pole, position: [-1, 7, 0], height: 10, radius: 0.12}
  tank:  {type: tank, position: [3.5, 8], height: 1.5, radius: 0.7, stand: 1.0}
  palm:  {type: tree, position: [22, 7, 0], height: 10, crown_radius: 2, shape: palm, transmittance: 0.2}
  plant: {type: tree, position: [12, 3], height: 1.5, crown_radius: 0.4}
