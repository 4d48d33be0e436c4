"""What `meshrange forecast` does: a forecast, saved with its report."""

from pathlib import Path

from meshrange.forecasts.forecast import Forecast
from meshrange.io.netcdf import write_netcdf
from meshrange.results.forecast import forecast_dataset


def save_forecast(forecast: Forecast, folder: Path, name: str, command: str | None) -> None:
    """Write forecast.nc and, given the `command` that repeats it, report.html."""
    write_netcdf(data := forecast_dataset(forecast), folder / "forecast.nc")
    if command is not None:
        from meshrange.viz.report.page import write_forecast_report  # matplotlib is slow to load

        write_forecast_report(folder, forecast, data, name=name, command=command)
