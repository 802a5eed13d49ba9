"""Generate the sample of usage and offers: sixteen weeks of a service that rents servers.

python examples/make_usage.py [FOLDER]

Demand has a steady base, a peak on each working day, a lower one at weekends, noise that lasts for
some hours, and growth of about 1.5% a week. All of it is synthetic, and so are the prices.
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

START, WEEKS, SEED = datetime(2026, 1, 5), 16, 0
BASE, PEAK, WEEKEND_SHARE, WEEKLY_GROWTH = 18, 26, 0.3, 0.015
OFFERS = """\
name,term,price,servers
on demand,1h,0.50,1
half day,12h,4.50,1
month,30d,270,1
year,1y,2760,1
"""


def usage() -> str:
    hours = np.arange(WEEKS * 168)
    daytime = np.exp(-(((hours % 24 - 13.5) / 5.5) ** 4))
    peak = PEAK * np.where(hours // 24 % 7 < 5, 1, WEEKEND_SHARE) * daytime
    # RandomState gives the same numbers in every release of NumPy.
    shocks = np.random.RandomState(SEED).normal(0, 0.025, len(hours))
    noise = np.convolve(shocks, 0.9 ** np.arange(48))[: len(hours)]
    servers = (BASE + peak) * (1 + WEEKLY_GROWTH) ** (hours / 168) * np.exp(noise)
    lines = (
        f"{START + timedelta(hours=hour):%Y-%m-%d %H:%M},{amount:.0f}\n"
        for hour, amount in enumerate(servers)
    )
    return "time,servers\n" + "".join(lines)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "data"
    (folder / "usage.csv").write_text(usage(), newline="\n")
    (folder / "offers.csv").write_text(OFFERS, newline="\n")
