# The palm will grow, or be felled. Which one wiring serves best whatever happens?
scene: ../scenes/rooftop9x9.yaml
futures:
  as-it-is: {weight: 3}
  in-ten-years:
    weight: 5
    set: {obstacles.palm.height: 14, obstacles.palm.crown_radius: 3.2}
  felled: {weight: 2, without: [palm]}
