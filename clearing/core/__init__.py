"""What every layer shares: array types, horizons, alerts, tolerances and blocks of result rows."""
