"""Where the logs are that the product is scored on, and the model files and made-up cases that go with them."""

import os
from pathlib import Path

DATA = Path(os.environ.get("DECOMP_DATA", Path(__file__).parents[2] / "shared" / "data"))
MODELS, CASES = DATA.parent / "models", DATA.parent / "cases"
NASA_COLUMNS = {"time": "time_s", "i": "current_A", "V": "voltage_V"}
