"""The morning file, the forecasts that it names, and the folder of days that it fills."""
