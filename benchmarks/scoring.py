"""Where the logs are that predictions are scored on."""

import os
from pathlib import Path

DATA = Path(os.environ.get("DECOMP_DATA", Path(__file__).parents[2] / "shared" / "data"))
NASA_COLUMNS = {"time": "time_s", "i": "current_A", "V": "voltage_V"}
