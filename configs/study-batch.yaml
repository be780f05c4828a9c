# Three sites in one table, in hourly steps.
set: {time.step_minutes: 60}
sites:
  Kolkata rooftop: ../scenes/rooftop9x9.yaml
  Greensboro house: ../scenes/house.yaml
  Cape Town warehouse: ../scenes/warehouse.yaml
