"""Fits a scope's own tests alone, on request. Nothing is stored."""

from soildb.calibration.refit import unpooled
from soildb.calibration.snapshots import current_data
from soildb.errors import NotFoundError
from soildb.models import MODELS, find_model
from soildb.parameter_sets import ParameterSet
from soildb.soils.scopes import Scope
from soildb.store.engine import Connection


def unpooled_fits(connection: Connection | None, model: str | None, scope: Scope) -> list[ParameterSet]:
    """Fits of the scope's own tests alone, made now and not stored."""
    models = [find_model(model)] if model else list(MODELS.values())
    fit_data, fits, reason = connection and current_data(connection), [], "there is no database"
    for each in (MODELS[name] for asked in models for name in (model and asked.borrows) or [asked.name]):
        if not each.regressions:
            reason = "it is never refitted"
        elif fit_data and fit_data.digest(each, scope) is None:
            reason = fit_data.why_not(each, scope)[1]
        elif fit_data:
            try:
                fits.append(unpooled(fit_data, each, scope))
            except (ArithmeticError, ValueError) as error:
                reason = str(error)
    if not fits:
        raise NotFoundError(f"There is no unpooled fit for {scope}" + (f": {reason}." if model else "."))
    return fits
