"""Turns a template into a page."""

from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse

from soildb.export.report import environment
from soildb.soils.scopes import CLASSES
from soildb.web.access import token_of
from soildb.wording import per_table

TEMPLATES = Path(__file__).parent / "templates"


def link(path: str, **query: Any) -> str:
    """Ids travel in the query, since they may hold slashes. `soil_class` is written `class`."""
    stated = {
        "class" if name == "soil_class" else name: value
        for name, value in query.items()
        if value not in (None, "")
    }
    return f"{path}?{urlencode(stated)}" if stated else path


templates = environment(TEMPLATES)
templates.globals |= {"link": link, "classes": CLASSES, "per_table": per_table}


def page(request: Request, template: str, status_code: int = 200, /, **values: Any) -> HTMLResponse:
    access, token = request.app.state.access, token_of(request)
    who = {
        "user": access.holder(token),
        "may_write": access.is_open or bool(access.holder(token, to_write=True)),
    }
    shared = {"path": request.url.path, "query": request.query_params, **who}
    return HTMLResponse(templates.get_template(f"{template}.html").render(shared | values), status_code)


def go_to(path: str, **query: Any) -> RedirectResponse:
    return RedirectResponse(link(path, **query), 303)
