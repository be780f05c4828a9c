# Where on the roof does the water tank cost least?
scene: ../scenes/rooftop9x9.yaml
placement:
  tank:
    spacing: 0.38
