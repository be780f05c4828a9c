"""Weather files, put on the right clock and resampled to the simulation's steps."""

from pipeline.sky.weather.record import WeatherRecord, read_weather
from pipeline.sky.weather.resampling import resample

__all__ = ["WeatherRecord", "read_weather", "resample"]
