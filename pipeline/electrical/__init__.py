"""From light on cells to I-V curves, watts and kWh."""
