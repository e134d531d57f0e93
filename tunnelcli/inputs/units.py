"""The unit that a key carries in its name."""

from functools import lru_cache

_UNITS = {
    "mm_per_year": "mm/year",
    "mm2_per_year": "mm²/year",
    "mm2_per_year_per_kg_m3": "(mm²/year)/(kg/m³)",
    "mg_per_l": "mg/L",
    "mg_per_cm2": "mg/cm²",
    "kg_per_m3": "kg/m³",
    "kn_per_m3": "kN/m³",
    "kn_per_m": "kN/m",
    "mpa_per_m": "MPa/m",
    "m_per_s": "m/s",
    "km_per_h": "km/h",
    "w_per_m_k": "W/(m·K)",
    "per_km_per_h": "per km/h",
    "per_c": "1/°C",
    "per_day": "a day",
    "percent": "%",
    "years": "years",
    "days": "days",
    "deg": "°",
    "mm2": "mm²",
    "mm": "mm",
    "km": "km",
    "knm": "kN·m",
    "kn": "kN",
    "kpa": "kPa",
    "mpa": "MPa",
    "gpa": "GPa",
    "m": "m",
    "c": "°C",
    "k": "K",
    "t": "t",
}


@lru_cache(maxsize=1024)
def unit_of(key: str) -> str:
    name = "_" + key.rsplit(".", 1)[-1] if not key.startswith(("variables.", "limit_states.")) else ""
    endings = [ending for ending in _UNITS if name.endswith("_" + ending) and name != "_" + ending[:1]]
    return _UNITS[max(endings, key=len)] if endings else ""
