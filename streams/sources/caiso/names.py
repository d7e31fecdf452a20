"""The hubs, runs and fuels that CAISO's files speak of."""

HUBS = ("NP15", "ZP26", "SP15")
"""From north to south. Every array by hub is in this order."""

HUB_NODES = {hub: f"TH_{hub}_GEN-APND" for hub in HUBS}
STEP_S = {"DAM": 3600, "FMM": 900, "RTD": 300}
COMPONENTS = ("lmp", "energy", "congestion", "loss", "ghg")
MUST_TAKE_FUELS = ("nuclear", "geothermal", "biomass", "biogas", "small_hydro", "coal", "other")
FUELS = ("solar", "wind", "natural_gas", "large_hydro", "batteries", "imports", *MUST_TAKE_FUELS)
MINOR_FUELS = ("coal", "other")
"""A few MW at most, so a file may lack them."""


def price_column(hub: str, component: str = "lmp") -> str:
    return f"{hub} {component}"
