"""The ASGI application."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from livesampen_service import dashboard
from livesampen_service.access.origins import allowed_origins
from livesampen_service.delivery.budget import Budget
from livesampen_service.web import analysis, devices, history, schemas, sensors, status, subscribers
from livesampen_service.web.context import Service
from livesampen_service.web.refusals import Gate, handle_errors

_DESCRIPTION = """
Exact sample entropy, live. Beside the routes below there are three WebSockets:

- `/v1/sensors/{id}/ingest?<settings>` takes one sensor's samples and answers with readings.
- `/v1/ingest` does the same for many sensors; each message names its `sensor`.
- `/v1/stream?sensor=<pattern>` gives live readings, and with `&states=true` states too.
"""


def create_app(service: Service) -> FastAPI:
    app = FastAPIOffline(
        title="livesampen",
        version=version("livesampen"),
        description=_DESCRIPTION,
        redoc_url=None,
        responses=schemas.ERRORS,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = service
    app.state.delivery_budget = Budget()
    app.include_router(devices.router)
    app.include_router(subscribers.router)
    app.include_router(sensors.router)
    app.include_router(history.router)
    app.include_router(analysis.router)
    app.include_router(status.router)
    app.include_router(dashboard.router)
    handle_errors(app, service.metrics)
    if origins := allowed_origins(service.config):
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"]
        )
    app.add_middleware(Gate, config=service.config, metrics=service.metrics)
    _add_schemas(app)
    return app


def _add_schemas(app: FastAPI) -> None:
    inferred = app.openapi

    def openapi() -> dict[str, Any]:
        document = inferred()
        document.setdefault("components", {}).setdefault("schemas", {}).update(schemas.COMPONENTS)
        return document

    app.openapi = openapi  # type: ignore[method-assign]
