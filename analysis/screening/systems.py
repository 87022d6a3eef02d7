"""Trains Botha's five systems on one set of people. Everything is chosen within that set."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.screening import features
from analysis.screening.forward_search import INNER_FOLDS, search
from analysis.screening.model import Model, Person
from analysis.screening.regression import (
    People,
    auc,
    equal_error_threshold,
    fitted,
    held_out_scores,
    labels_of,
)

REGULARISATIONS = (0.03, 0.3, 3.0)
THRESHOLD_FOLDS = 2


@dataclass(frozen=True)
class Trained:
    models: dict[str, Model]
    search_curve: list[tuple[int, float]]


def train(people: People, systems: Collection[str], signs: Sequence[str]) -> Trained:
    models: dict[str, Model] = {}
    margins: dict[str, dict[Person, float]] = {}
    curve: list[tuple[int, float]] = []

    def finish(name: str, fit: Callable[[People], Model], among: People, whole: Model | None = None) -> None:
        scores = held_out_scores(fit, among, THRESHOLD_FOLDS)
        models[name] = model = _with_threshold(whole or fit(among), among, scores)
        margins[name] = dict(zip(among, (scores - model.threshold) / model.spread, strict=True))

    if "log_spectral" in systems:
        heard = [person for person in people if person.frames]
        for name, recipes in (("mfcc", features.MFCC), ("log_spectral", features.LOG_SPECTRAL)):
            best = _tuned([Model(recipe) for recipe in recipes], heard)
            finish(name, partial(fitted, best), heard)
        # A few bands need little restraint. The search is repeated for the threshold, or its luck would pass for skill.
        bands = replace(best, regularisation=REGULARISATIONS[-1])
        chosen, curve = search(bands, heard)
        finish("selected", lambda some: fitted(search(bands, some)[0], some), heard, fitted(chosen, heard))
    if "clinical" in systems:
        clinical = Model(signs=tuple(signs))
        examined = [person for person in people if not clinical.lacks(person)]
        finish("clinical", partial(fitted, _tuned([clinical], examined)), examined)
    if "fusion" in systems:
        models["fusion"] = _fused(models, margins)
    return Trained(models, curve)


def _tuned(candidates: Sequence[Model], people: People) -> Model:
    grid = [replace(model, regularisation=value) for value in REGULARISATIONS for model in candidates]
    return max(
        grid,
        key=lambda model: auc(labels_of(people), held_out_scores(partial(fitted, model), people, INNER_FOLDS)).item(),
    )


def _with_threshold(model: Model, people: People, scores: np.ndarray) -> Model:
    return replace(model, threshold=equal_error_threshold(labels_of(people), scores), spread=float(scores.std() + 1e-9))


def _fused(models: dict[str, Model], margins: dict[str, dict[Person, float]]) -> Model:
    """Fitted on margins that each part gave to people whom it had not seen."""
    names = ("selected", "clinical")
    stand_ins = [
        Person(signs={name: margins[name][person] for name in names}, positive=person.positive)
        for person in margins["selected"]
        if person in margins["clinical"]
    ]
    on_margins = Model(signs=names)
    scores = held_out_scores(partial(fitted, on_margins), stand_ins, THRESHOLD_FOLDS)
    model = _with_threshold(fitted(on_margins, stand_ins), stand_ins, scores)
    return replace(model, signs=(), parts=tuple(models[name] for name in names))
