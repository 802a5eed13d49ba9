"""A service that buys capacity as demands arrive, and answers each request exactly once.

    pip install fastapi uvicorn
    uvicorn --app-dir examples --factory capacity_service:create_app --workers 2
    curl localhost:8000/demands -H 'Idempotency-Key: order-17' \\
        --json '{"capacity": {"eu-west-1": 4, "us-east-2": 2}, "need": 6}'

The workers share the SQLite file ``$CAPACITY_STORE``, by default ``capacity.db``. A client that
gets no answer, or a 503, sends the request again with the same key. If the purchase was made, it
gets the first answer, whichever worker it reaches and even after a crash.
"""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import FastAPI, Header, Request
from fastapi.responses import JSONResponse
from onlinecip import DurableCIP, NamedDelta, OnlineCIPError, RequestIdError, StoreError
from pydantic import BaseModel

PRICES = {"eu-west-1": 3.0, "us-east-2": 2.0, "ap-south-1": 2.5}
OWNED = {"eu-west-1": 1}
STATUS_OF_ERROR = {RequestIdError: 409, StoreError: 503}

IdempotencyKey = Annotated[str, Header()]


class Demand(BaseModel):
    #: What one server in each region would contribute.
    capacity: dict[str, float]
    need: float


class Price(BaseModel):
    price: float


class Stock(BaseModel):
    #: How many more servers are on sale; null for any number.
    units: int | None


def order(delta: NamedDelta[str]) -> dict[str, object]:
    return {"buy": dict(delta.items()), "cost": delta.cost}


def create_app() -> FastAPI:
    path = os.environ.get("CAPACITY_STORE", "capacity.db")
    fleet: DurableCIP[str] = DurableCIP(path, PRICES, upper_bounds=100, owned=OWNED)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with fleet:
            yield

    app = FastAPI(lifespan=lifespan)

    @app.exception_handler(OnlineCIPError)
    def refuse(_: Request, error: OnlineCIPError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, STATUS_OF_ERROR.get(type(error), 422))

    @app.post("/demands")
    def meet(demand: Demand, idempotency_key: IdempotencyKey) -> dict[str, object]:
        return order(fleet.add_constraint(demand.capacity, demand.need, request_id=idempotency_key))

    @app.post("/quotes")
    def quote(demand: Demand) -> dict[str, object]:
        return order(fleet.quote(demand.capacity, demand.need))

    @app.put("/regions/{region}/price", status_code=204)
    def set_price(region: str, body: Price, idempotency_key: IdempotencyKey) -> None:
        fleet.set_price(region, body.price, request_id=idempotency_key)

    @app.put("/regions/{region}/stock", status_code=204)
    def set_stock(region: str, body: Stock, idempotency_key: IdempotencyKey) -> None:
        fleet.set_stock(region, body.units, request_id=idempotency_key)

    @app.get("/fleet")
    def totals() -> dict[str, object]:
        return {"servers": fleet.solution, "cost": fleet.cost, "lower_bound": fleet.lower_bound}

    return app
