# How far would the oak have to come down?
scene: ../scenes/house.yaml
rewire: false
trimming:
  oak:
    heights: {first: 5, last: 17, step: 1}
