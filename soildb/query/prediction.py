"""G/Gmax, damping and Gmax for rows of conditions, each with its band, its source and its caveats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from soildb.derived import conditions as derived
from soildb.errors import SoilDBError
from soildb.fitting import bands
from soildb.models import MODELS, find_model
from soildb.models.declaration import DEFAULT_INPUTS, STRAIN, Model
from soildb.models.responses import RESPONSES
from soildb.parameter_sets import Band
from soildb.physics.classification import CLEAN_FINES_PCT
from soildb.published import sets as published
from soildb.query import choice as choices
from soildb.query.choice import Choice
from soildb.query.conditions import Conditions
from soildb.query.lookup import PENDING, Lookup, Version, parse_version
from soildb.results import Prediction, UsedSet
from soildb.soils.kinds import GRANULAR_PLASTICITY_PCT, ORGANIC_SYMBOLS, Kind, kind_of
from soildb.soils.scopes import Scope
from soildb.store.engine import Connection
from soildb.tables.frames import ROW, rounded
from soildb.wording import listed_and_counted

QUANTITIES = ("g_over_gmax", "damping_pct", "gmax_mpa")
CURVE_STRAINS_PCT = np.array([float(f"{strain:.3g}") for strain in np.geomspace(1e-4, 10, 51)])
# No loop can enclose more than its own rectangle.
_CEILING = {"g_over_gmax": 1.0, "damping_pct": 200 / np.pi}
_OUTPUTS = tuple({name for model in MODELS.values() for name in model.outputs})
_SIGNED = ("dong_xi", "suction_stress_kpa")


@dataclass(frozen=True)
class Question:
    """With `fill_in`, quantities that the named models do not give come from the best other ones."""

    models: Sequence[str]
    soil_class: str | None
    region: str | None
    version: Version
    fill_in: bool


def _missing(model: Model, x: pd.DataFrame) -> list[str]:
    return [name for name in model.needs if x[name].isna().any()]


def _within_limits(model: Model, x: pd.DataFrame) -> pd.Series:
    """For each row; the strains of one curve stand or fall together."""
    inside = pd.Series(True, x.index)
    for name, lowest, highest in (limit for regression in model.regressions for limit in regression.limits):
        inside &= (rounded(x[name]) >= lowest) & (rounded(x[name]) <= highest)
    return inside if inside.all() else inside.groupby(x[ROW]).transform("all")


def _is_for(model: Model, x: pd.DataFrame) -> bool:
    """Of rows of one kind of soil."""
    return model.soils.include(Kind(x.soil_kind.iloc[0]), rounded(x.plasticity_index_pct).max())


def _for_its_fines(choice: Choice, scope: Scope, fines_pct: float) -> Choice:
    """Of a paper's sets for clean soils and for those with fines, the one that this soil falls in."""
    own, is_settled = choice.own, scope.soil_class in ("clean", "with-fines")
    if not own or own.version != published.PUBLISHED or is_settled or np.isnan(fines_pct):
        return choice
    soil_class = "with-fines" if rounded(fines_pct) > CLEAN_FINES_PCT else "clean"
    group = published.paper_set(choice.model.name, Scope(soil_class))
    return replace(choice, sets=[replace(group, notes=own.notes)]) if group else choice


def _band(choice: Choice, kind: Kind) -> Band:
    own, quantity = choice.own, choice.model.quantity
    if own and own.band:
        return own.band
    shipped = published.shipped_set(choice.model.name)
    if own and own.version == published.PUBLISHED and shipped and kind is Kind.GRANULAR:
        return bands.band_of_paper(quantity, shipped.evidence)
    return bands.nominal_band(quantity)


def _naming_rows(numbers: list[int]) -> str:
    if not numbers:
        return ""
    noun = "Row" if len(numbers) == 1 else "Rows"
    return f"{noun} {listed_and_counted([str(number) for number in numbers], 5)}: "


class _Predictor:
    def __init__(self, conditions: Conditions, question: Question) -> None:
        self.question, self.stated = question, derived.completed(conditions.full)
        # A measured G/Gmax beside the conditions, or an earlier prediction, is kept under another name.
        unread = [name for name in conditions.given if name not in self.stated and name.startswith(_OUTPUTS)]
        self.rows = conditions.given.rename(columns={name: f"given_{name}" for name in unread})
        self.rows_warned: dict[str, set[int]] = {message: set() for message in conditions.warnings}
        self.used: dict[str, UsedSet] = {}
        self.named = [find_model(name) for name in question.models]
        self.asked_for_gaps: list[str] = []
        self.asked_for = [model.quantity for model in self.named]
        if twice := next((name for name in self.asked_for if self.asked_for.count(name) > 1), None):
            raise SoilDBError(f"Two of the models give {twice}. To compare them, ask for each in turn.")

    def warn(self, message: str, x: pd.DataFrame | None = None) -> None:
        numbers = [] if x is None or self.stated[ROW].nunique() == 1 else x[ROW].unique().tolist()
        self.rows_warned.setdefault(message, set()).update(numbers)

    @property
    def warnings(self) -> list[str]:
        return [_naming_rows(sorted(numbers)) + message for message, numbers in self.rows_warned.items()]

    def put(self, column: str, index: pd.Index, values: Any) -> None:
        if column not in self.rows:
            self.rows[column] = pd.Series(
                None, self.rows.index, dtype=object if isinstance(values, str) else float
            )
        elif column in self.stated and self.stated.loc[index, column].notna().any():
            self.rows[f"given_{column}"] = self.stated[column]
            self.warn(f"{column} is predicted, as asked; the stated value is under given_{column}.")
        self.rows.loc[index, column] = values

    def _warn_of_range(self, choice: Choice, x: pd.DataFrame) -> None:
        own = choice.own
        is_fitted = own is not None and own.n_tests is not None
        ranges = {**({} if is_fitted else choice.model.validity), **(own.ranges if own else {})}
        for name, (lowest, highest) in ranges.items():
            # G/Gmax levels off at small strain, so there is no lower limit to that.
            lowest = 0.0 if name == STRAIN and choice.model.quantity == "g_over_gmax" else lowest
            if name == STRAIN and choice.model.quantity not in _CEILING:
                continue
            outside = x[(x[name] < lowest * (1 - 1e-6)) | (x[name] > highest * (1 + 1e-6))]
            if len(outside):
                furthest = outside[name].max() if outside[name].max() > highest else outside[name].min()
                start = "up" if name == STRAIN and not lowest else f"{lowest:.4g}"
                limit = f"{'the data' if is_fitted else 'the paper'} ({start} to {highest:.4g})"
                self.warn(
                    f"{name} {furthest:.4g} is outside the range of {limit} for {choice.label}.", outside
                )

    def _record(self, choice: Choice, x: pd.DataFrame, band: Band | None) -> None:
        model, own = choice.model, choice.own
        self.used[choice.label] = {
            "model": model.name,
            "class": own.soil_class if own else None,
            "region": own.region if own else None,
            "version": own.version if own else None,
            "quantity": model.quantity,
            "label": choice.label,
            "why": choice.why,
            "synthetic": any(each.synthetic for each in choice.sets),
            "band": band["basis"] if band else None,
            "borrows": [each.reference() for each in choice.sets if each is not own],
        }
        for each in choice.sets:
            for note in each.notes:
                self.warn(note if note == PENDING else f"{each.model}: {note}")
            if each.synthetic:
                self.warn(f"Do not design with {each.label}.")
        assumed = [name for name in model.inputs if self.stated.loc[x.index, name].isna().any()]
        if assumed:
            taken = ", ".join(f"{name} = {DEFAULT_INPUTS.get(name, 0):g}" for name in assumed)
            self.warn(f"{model.name}: not given, and taken as {taken}.")
        self._warn_of_range(choice, x)

    @np.errstate(all="ignore")
    def apply(self, choice: Choice, x: pd.DataFrame) -> None:
        model, inputs = choice.model, {name: x[name].to_numpy() for name in x}
        band = _band(choice, Kind(x.soil_kind.iloc[0])) if model.quantity in RESPONSES else None
        equations = {
            name: equation
            for name, equation in model.outputs.items()
            if name == model.quantity or name not in self.asked_for
        }
        if model.envelope and any(name.endswith("_lower") for name in choice.values):
            equations |= {
                f"{model.quantity}_lower": model.envelope.lower,
                f"{model.quantity}_upper": model.envelope.upper,
            }
        ceiling = _CEILING.get(model.quantity, np.inf)
        results = {
            name: np.broadcast_to(equation(inputs, choice.values), len(x))
            for name, equation in equations.items()
        }
        main = results[model.quantity]
        is_sound = np.isfinite(main) & ((main > 0) | (model.quantity in (*_SIGNED, "damping_pct")))
        if not is_sound.all():
            self.warn(
                f"{choice.label} gives no physical {model.quantity} here, so it is left empty.", x[~is_sound]
            )
        if model.quantity in _CEILING:
            if (beyond := (main < 0) | (main > ceiling)).any():
                self.warn(
                    f"{choice.label} passes the physical limits of {model.quantity}, and is cut off.",
                    x[beyond],
                )
            results |= {
                name: np.clip(values, 0, ceiling)
                for name, values in results.items()
                if name.startswith(model.quantity)
            }
        if band:
            low, high = bands.edges(model.quantity, results[model.quantity], band)
            results[f"{model.quantity}_low"] = np.minimum(low, ceiling)
            results[f"{model.quantity}_high"] = np.minimum(high, ceiling)
        for name, values in results.items():
            self.put(name, x.index, np.where(is_sound, values, np.nan))
        self.put(f"{model.quantity}_from", x.index[is_sound], choice.label)
        self._record(choice, x, band)

    def _choose(self, lookup: Lookup, quantity: str, x: pd.DataFrame) -> None:
        usable = [
            model
            for model in MODELS.values()
            if not _missing(model, x) and _within_limits(model, x).all() and _is_for(model, x)
        ]
        version = self.question.version
        if self.named and parse_version(version) not in ("published", "approved"):
            version = None  # A number or a name belongs to the model that was asked for.
        choice = choices.best(lookup, quantity, usable, version)
        if choice:
            self.apply(_for_its_fines(choice, lookup.scope, x.fines_pct.iloc[0]), x)
        elif quantity == "gmax_mpa" or self.stated[STRAIN].notna().any():
            missing = _missing(MODELS[RESPONSES[quantity].yardstick or ""], x)
            named = "" if parse_version(version) == "latest" else f" of version '{version}'"
            why = (
                f"it needs {' and '.join(missing)}"
                if missing
                else f"there is no set{named} for {lookup.kind} soils"
            )
            self.warn(f"No {quantity}: {why}.", x)

    def answer(self, lookup: Lookup, x: pd.DataFrame) -> None:
        """`x` are rows in one scope, with the same inputs given."""
        for model in self.named:
            choice = choices.asked_for(lookup, model, self.question.version)
            choice = _for_its_fines(choice, lookup.scope, x.fines_pct.iloc[0])
            if missing := _missing(model, x):
                self.asked_for_gaps.append(f"{model.name} needs {' and '.join(missing)}.")
                self.warn(self.asked_for_gaps[-1], x)
            else:
                if lookup.kind in model.soils.kinds and not _is_for(model, x):
                    self.warn(f"{model.name} was made for {model.soils.description}.", x)
                self.apply(choice, x)
        if not self.question.fill_in:
            return
        for quantity in QUANTITIES:
            is_known = quantity == "gmax_mpa" and (x.gmax_mpa.notna() | x.shear_modulus_mpa.notna()).all()
            if not is_known and quantity not in self.asked_for:
                self._choose(lookup, quantity, x)

    def add_moduli(self) -> None:
        """Either modulus from the other."""
        if "g_over_gmax" not in self.rows:
            return
        ratio, stated = self.rows.g_over_gmax, self.stated.shear_modulus_mpa
        gmax_mpa = self.rows.get("gmax_mpa", self.stated.gmax_mpa).fillna(stated / ratio)
        if (differs := (stated / gmax_mpa / ratio - 1).abs() > 0.05).any():
            message = "the stated shear_modulus_mpa is kept, but is not gmax_mpa times the predicted G/Gmax."
            self.warn(message, self.stated[differs])
        if gmax_mpa.notna().any():
            self.rows["gmax_mpa"], self.rows["shear_modulus_mpa"] = gmax_mpa, stated.fillna(gmax_mpa * ratio)


def _kinds(stated: pd.DataFrame, scopes: pd.Series) -> list[Kind]:
    """A row's own class says what its soil is, even where another class's coefficients are asked for."""
    numbers = rounded(stated[["fines_pct", "d50_mm", "plasticity_index_pct"]]).tolist()
    kinds = []
    for own_class, scope, measured in zip(stated["class"].fillna(""), scopes, numbers, strict=True):
        is_organic = own_class.strip().upper() in ORGANIC_SYMBOLS
        kinds.append(Kind.ORGANIC if is_organic else kind_of(scope.soil_class, *measured))
    return kinds


def predict(connection: Connection | None, conditions: Conditions, question: Question) -> Prediction:
    predictor = _Predictor(conditions, question)
    stated = predictor.stated
    names = stated[["class", "region"]].fillna("")
    scope_of = {
        pair: Scope.parse(question.soil_class or pair[0], question.region or pair[1])
        for pair in set(names.itertuples(index=False))
    }
    scopes = pd.Series([scope_of[pair] for pair in names.itertuples(index=False)], stated.index)
    x = derived.with_defaults(stated.assign(soil_kind=_kinds(stated, scopes)))
    # Rows are answered together only if nothing that the choice of model reads tells them apart.
    inputs = {name for model in MODELS.values() for name in model.needs} | {"gmax_mpa", "shear_modulus_mpa"}
    traits = [
        *(x[name].notna() for name in inputs),
        *(_within_limits(model, x) for model in MODELS.values()),
        rounded(x.fines_pct) > CLEAN_FINES_PCT,
        rounded(x.plasticity_index_pct) > GRANULAR_PLASTICITY_PCT,
    ]
    pattern = np.unique(np.array(traits), axis=1, return_inverse=True)[1]
    lookups = {(scope, kind): Lookup(connection, scope, kind) for scope in scope_of.values() for kind in Kind}
    if not predictor.named:
        next(iter(lookups.values())).check_name(question.version)
    for (_, kind, _), rows in x.groupby([pd.factorize(scopes)[0], "soil_kind", pattern], sort=False):
        predictor.answer(lookups[scopes[rows.index[0]], Kind(kind)], rows)
    answered = {entry["model"] for entry in predictor.used.values()}
    if not answered or any(model.name not in answered for model in predictor.named):
        raise SoilDBError(
            " ".join(
                dict.fromkeys(predictor.asked_for_gaps) or ["Nothing can be predicted.", *predictor.warnings]
            )
        )
    predictor.add_moduli()
    return Prediction(
        predictor.rows,
        list(predictor.used.values()),
        predictor.warnings,
        predictor.stated[ROW].tolist(),
    )


def curves(connection: Connection | None, layers: Conditions, question: Question) -> Prediction:
    """Each row of `layers` at every strain from 0.0001 to 10 %."""
    full = layers.full
    names = full.layer.fillna(full.sample_id).fillna(
        pd.Series([f"layer {n + 1}" for n in range(len(full))], full.index)
    )
    repeats = names.groupby(names).cumcount()
    names = names.where(repeats == 0, names + " (" + (repeats + 1).astype(str) + ")")
    index, strains = full.index.repeat(len(CURVE_STRAINS_PCT)), np.tile(CURVE_STRAINS_PCT, len(full))
    if full.shear_modulus_mpa.notna().any():
        raise SoilDBError("A curve takes gmax_mpa. To get that from a modulus at some strain, use predict.")
    given = layers.given.drop(columns=["layer", STRAIN], errors="ignore")
    given = pd.concat([names.rename("layer"), given], axis=1).loc[index].assign(**{STRAIN: strains})
    expanded = full.loc[index].assign(**{STRAIN: strains})
    result = predict(
        connection,
        Conditions(given.reset_index(drop=True), expanded.reset_index(drop=True), layers.warnings),
        question,
    )
    for column in result.rows.filter(regex="^g_over_gmax(_low|_high|_lower|_upper)?$"):
        result.rows[column] = result.rows.groupby("layer")[column].cummin()
    return result
