# Tilt against row pitch for the warehouse's east racks, and a taller parapet.
scene: ../scenes/warehouse.yaml
rewire: false
sweeps:
  racks:
    arrays.east.tilt: {first: 10, last: 30, step: 5}
    arrays.east.row_pitch: [1.5, 1.9, 2.3]
  parapet:
    roof.parapet: [0, 0.5, 0.9, 1.3, 1.8]
