# The paper's sampling: every half hour from 07:00 to 16:00. It reports 54 patterns but not the
# days behind them. Its two days near the solstices, and an equinox, give about as many.
time:
  step_minutes: 30
  window: ["07:00", "16:00"]
  days: [80, 166, 349]
