"""Fits a model's weights, and scores people whom it was not fitted on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold

from analysis.screening.features import thinned
from analysis.screening.model import Model, Person

MOST_ROWS = 12_000

People = Sequence[Person]


def labels_of(people: People) -> np.ndarray:
    return np.array([person.positive for person in people])


def folds(people: People, count: int) -> Iterator[tuple[list[Person], list[Person]]]:
    """Always split by person, and with both classes in every part."""
    for train, test in StratifiedKFold(count, shuffle=True, random_state=0).split(people, labels_of(people)):
        yield [people[index] for index in train], [people[index] for index in test]


def training_rows(model: Model, people: People, *, most: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, labels and weights. Each class weighs the same, and within it each person, however long they coughed."""
    each = [thinned(model.rows(person), most or max(8, MOST_ROWS // len(people))) for person in people]
    labels, sizes = labels_of(people), np.array([len(rows) for rows in each])
    weights = len(people) / 2 / np.where(labels, labels.sum(), (~labels).sum()) / sizes
    return np.vstack(each, dtype=np.float64), np.repeat(labels, sizes), np.repeat(weights, sizes)


def fitted(model: Model, people: People) -> Model:
    rows, labels, weights = training_rows(model, people)
    mean, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-6
    regression = LogisticRegression(C=model.regularisation, solver="newton-cholesky", tol=1e-3)
    slopes = regression.fit((rows - mean) / scale, labels, sample_weight=weights).coef_[0] / scale
    return replace(model, weights=tuple(slopes.tolist()), bias=float(regression.intercept_[0] - slopes @ mean))


def held_out_scores(fit: Callable[[People], Model], people: People, count: int) -> np.ndarray:
    scores: dict[Person, float] = {}
    for train, test in folds(people, count):
        model = fit(train)
        scores |= {person: model.score(person) for person in test}
    return np.array([scores[person] for person in people])


def auc(labels: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Along the last axis of `scores`, so that many candidates are judged at once."""
    positives = labels.sum()
    rank_sum = rankdata(scores, axis=-1)[..., labels].sum(axis=-1)
    return np.asarray((rank_sum - positives * (positives + 1) / 2) / (positives * (len(labels) - positives)))


def equal_error_threshold(labels: np.ndarray, scores: np.ndarray) -> float:
    """Where the share of false negatives comes closest to that of false positives."""
    ordered = np.unique(scores)
    cuts = (ordered[:-1] + ordered[1:]) / 2 if len(ordered) > 1 else ordered
    missed, alarms = (scores[labels] < cuts[:, None]).mean(axis=1), (scores[~labels] >= cuts[:, None]).mean(axis=1)
    return float(cuts[np.abs(missed - alarms).argmin()])
