"""Turns a template into a page."""

from pathlib import Path
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse

from soildb.export.report import environment
from soildb.soils.scopes import CLASSES
from soildb.web.access import token_of
from soildb.wording import per_table

TEMPLATES = Path(__file__).parent / "templates"


def link(path: str, **query: object) -> str:
    """Ids travel in the query, since they may hold slashes. `soil_class` is written `class`."""
    stated = {}
    for name, value in query.items():
        if value not in (None, ""):
            key = "class" if name == "soil_class" else name
            stated[key] = value
    return f"{path}?{urlencode(stated)}" if stated else path


templates = environment(TEMPLATES)
templates.globals |= {"link": link, "classes": CLASSES, "per_table": per_table}


def page(request: Request, template: str, status_code: int = 200, /, **values: object) -> HTMLResponse:
    access = request.app.state.access
    token = token_of(request)
    shared = {
        "path": request.url.path,
        "query": request.query_params,
        "user": access.holder(token),
        "may_write": access.is_open or bool(access.holder(token, to_write=True)),
    }
    return HTMLResponse(templates.get_template(f"{template}.html").render(shared | values), status_code)


def go_to(path: str, **query: object) -> RedirectResponse:
    return RedirectResponse(link(path, **query), 303)
