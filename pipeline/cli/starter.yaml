# A scene: what stands at the site. x is east, y is north and z is up.
# Azimuths and rotations are degrees clockwise from north.
# [x, y, z] is absolute; [x, y] rests on the roof under it, or else on the ground.
units: m                      # m, cm, mm, ft or in

site:
  latitude: 22.57             # negative in the south
  longitude: 88.36            # negative in the west
  # y_axis_azimuth: 12        # if you measured along walls: the true bearing of +y
  # horizon: {file: hills.hor, azimuth_zero: south}

weather: clearsky             # for real yields: {file: site.epw}

roof:
  footprint: [[0, 0], [10, 0], [10, 8], [0, 8]]
  height: 3.2
  parapet: 0.5
  # For a pitched roof, drop the parapet and give: shape (shed, gable or hip), pitch, azimuth.

arrays:
  main:
    rows: 4                   # row 1 is at the back
    columns: 4                # column 1 is on the left, seen from in front
    origin: [3, 3, 3.6]       # the front row's lower left corner
    tilt: 15                  # on a pitched roof, `flush: true` replaces tilt and azimuth
    azimuth: 180
    orientation: landscape    # or portrait
    # row_pitch: 1.6          # each row on its own rack, this far apart
    # missing: [R1C4]
    module: Canadian Solar Inc. CS6K-300MS    # find yours: run-pipeline modules WORDS
    # module: {file: panel.PAN}

obstacles:                    # position is the centre of the base
  tank: {type: tank, position: [1.4, 2], height: 1.4, radius: 0.6, stand: 0.8}
  tree: {type: tree, position: [13, 1], height: 9, crown_radius: 2.5, transmittance: 0.23}
  # stairs: {type: box, position: [1.5, 6.5], size: [2.5, 2.5, 2.4], rotation: 0}
  # pole: {type: pole, position: [-2, -1], height: 9, radius: 0.12}
  # block: {type: prism, footprint: [[15, 0], [25, 0], [25, 9]], height: 12}
  # neighbour: {type: mesh, file: neighbour.dae}

# Each array is one total-cross-tied circuit, unless you say otherwise:
# circuits:
#   roof: {arrays: [main], topology: strings, strings: 2, trackers: 1}
