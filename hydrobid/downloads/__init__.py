"""Other people's data as it is downloaded: prices, gauges, forecasts and test grids."""
