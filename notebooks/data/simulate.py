"""Write the quick start's two files, beside this one. Their data are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd

import ssr_pymc as ssr

FOLDER = Path(__file__).parent
LOAD, STRENGTH = ssr.Known("weibull", alpha=6, beta=340), ssr.Known("weibull", alpha=12, beta=470)
RIG_LIMIT = 480

rng = np.random.default_rng(1)
loads, strengths = LOAD.quantile(rng.random(40)), STRENGTH.quantile(rng.random(30))
pd.DataFrame({"Peak stress (MPa)": loads.round(1)}).to_csv(FOLDER / "simulated_loads.csv", index=False)
pd.DataFrame(
    {
        "Specimen": [f"C{number:02}" for number in range(1, len(strengths) + 1)],
        "Strength (MPa)": np.minimum(strengths, RIG_LIMIT).round(1),
        "State": np.where(strengths < RIG_LIMIT, "failed", "suspended"),
    }
).to_csv(FOLDER / "simulated_coupons.csv", index=False)
print(f"The true R is {ssr.reliability(stress=LOAD, strength=STRENGTH):.4f}.")
