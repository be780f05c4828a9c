# What would it be worth to fell the palm or to move the tank, and what would new things cost?
scene: ../scenes/rooftop9x9.yaml
variants:
  no-palm: {without: [palm]}
  tall-palm: {set: {obstacles.palm.height: 14}}
  tank-in-the-corner: {set: {obstacles.tank.position: [1.2, 10.8]}}
  neighbour:
    add:
      flats: {type: box, position: [10, -9, 0], size: [14, 10, 15]}
  one-row-fewer: {set: {arrays.main.rows: 8}}
