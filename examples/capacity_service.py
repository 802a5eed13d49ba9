"""A service that buys capacity as demands arrive, and carries on after a restart.

    pip install fastapi uvicorn
    uvicorn --app-dir examples --factory capacity_service:create_app
    curl localhost:8000/demands --json '{"capacity": {"eu-west-1": 4, "us-east-2": 2}, "need": 6}'

The state is kept in ``$CAPACITY_STATE``, by default ``capacity.snapshot``.
Run one worker: a stream has one order. A client that lost its answer can read ``/fleet``, which
gives the totals to own.
"""

import os
import threading
from pathlib import Path

from fastapi import FastAPI, HTTPException
from onlinecip import InfeasibleError, InvalidInputError, NamedCIP
from pydantic import BaseModel

PRICES = {"eu-west-1": 3.0, "us-east-2": 2.0, "ap-south-1": 2.5}


class Demand(BaseModel):
    #: What one server in each region would contribute.
    capacity: dict[str, float]
    need: float


def create_app() -> FastAPI:
    state = Path(os.environ.get("CAPACITY_STATE", "capacity.snapshot"))
    fleet: NamedCIP[str] = NamedCIP.load(state) if state.exists() else NamedCIP(PRICES, 100)
    # The solver takes turns by itself; this makes a purchase and its snapshot one step.
    turn = threading.Lock()
    app = FastAPI()

    @app.post("/demands")
    def meet(demand: Demand) -> dict[str, object]:
        nonlocal fleet
        with turn:
            before = fleet.to_bytes()
            try:
                delta = fleet.add_constraint(demand.capacity, demand.need)
                # Saved before it is told, so that a restart never forgets a purchase.
                fleet.save(state)
            except (InvalidInputError, InfeasibleError) as error:
                raise HTTPException(422, str(error)) from None
            except OSError as error:
                fleet = NamedCIP.from_bytes(before)
                raise HTTPException(503, f"nothing was bought: {error.strerror}") from None
        return {"buy": dict(delta), "cost": delta.cost}

    @app.get("/fleet")
    def owned() -> dict[str, object]:
        with turn:
            return {"servers": fleet.solution, "cost": fleet.cost, "lower_bound": fleet.lower_bound}

    return app
