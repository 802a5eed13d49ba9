"""A service that asks once an hour what to buy, and can be restarted at any moment.

    python examples/hourly_service.py [STORE]

It starts from a usage export and a price list. To be quick it plays one made-up day; a real one
would sleep until each hour, read its own load, and place the orders.
"""

import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from onlinecip import DurableCIP, read

DATA = Path(__file__).parent / "data"


def servers_needed(hour: datetime) -> int:
    return 56 if 9 <= hour.hour < 19 else 24


def serve(store: Path) -> None:
    history = read(DATA / "usage.csv", offers=DATA / "offers.csv")
    fleet: DurableCIP[str]
    with DurableCIP.from_instance(store, history, forecast=history) as fleet:
        for hour in (history.end + timedelta(hours=n) for n in range(24)):
            # The hour names the request, so after a crash it gets the first answer again. Give
            # the supplier the same id, and no order is placed twice.
            order = fleet.add_constraint(
                fleet.variables, servers_needed(hour), at=hour, request_id=hour.isoformat()
            )
            for offer, amount in order.items():
                print(f"{hour:%a %H:%M}  buy {amount} x {offer}")
        print(f"paid {fleet.cost:,.2f}, of which {fleet.unexpired:,.2f} is unexpired")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        serve(Path(sys.argv[1] if len(sys.argv) > 1 else f"{scratch}/fleet.db"))
