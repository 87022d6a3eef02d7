"""Sequential forward search over frequency bands, judged only on inner folds."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from analysis.screening.features import thinned
from analysis.screening.model import Model
from analysis.screening.regression import People, auc, folds, labels_of, training_rows

MOST_BANDS, INNER_FOLDS = 8, 4
SEARCH_ROWS = 1500
NEWTON_STEPS = 4
# A further band has to earn its place, since some band always helps a little by chance.
WORTHWHILE_AUC = 0.005


def search(model: Model, people: People) -> tuple[Model, list[tuple[int, float]]]:
    """The model with its columns chosen and no weights yet, and each column in the order found with the AUC then."""
    splits = [_Split(model, train, test) for train, test in folds(people, INNER_FOLDS)]
    labels = np.concatenate([split.test_labels for split in splits])
    chosen: list[int] = []
    curve = []
    for _ in range(MOST_BANDS):
        scores = np.hstack([split.scores_adding_each(chosen, model.regularisation) for split in splits])
        areas = auc(labels, scores)
        # With few people many columns tie on AUC, and the wider gap between the classes decides.
        merit = areas + 1e-3 * (scores[:, labels].mean(axis=1) - scores[:, ~labels].mean(axis=1))
        merit[chosen] = -1
        chosen.append(int(merit.argmax()))
        curve.append(float(areas[chosen[-1]]))
    count = 1 + int(np.argmax(np.array(curve) - WORTHWHILE_AUC * np.arange(len(curve))))
    return replace(model, columns=tuple(chosen[:count])), list(zip(chosen, curve, strict=True))


class _Split:
    def __init__(self, model: Model, train: People, test: People) -> None:
        most = max(4, SEARCH_ROWS // len(train))
        rows, self.labels, self.weights = training_rows(model, train, most=most)
        mean, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-6
        each = [thinned(model.rows(person), 2 * most) for person in test]
        self.rows, self.test_rows = (rows - mean) / scale, (np.vstack(each) - mean) / scale
        self.sizes, self.test_labels = np.array([len(rows) for rows in each]), labels_of(test)

    def scores_adding_each(self, chosen: list[int], regularisation: float) -> np.ndarray:
        """Each test person's mean probability, in a row for each column that might be added."""
        slopes = fit_adding_each(self.rows, self.labels, self.weights, chosen, regularisation)
        chances = expit(_log_odds(slopes, _with_intercept(self.test_rows, chosen), self.test_rows))
        return np.asarray(np.add.reduceat(chances, np.cumsum(self.sizes) - self.sizes, axis=1) / self.sizes)


def _with_intercept(rows: np.ndarray, chosen: list[int]) -> np.ndarray:
    return np.column_stack([np.ones(len(rows)), rows[:, chosen]])


def _log_odds(slopes: np.ndarray, shared: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.asarray(slopes[:, :-1] @ shared.T + slopes[:, -1:] * rows.T)


def fit_adding_each(
    rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, chosen: list[int], regularisation: float
) -> np.ndarray:
    """For each column, the intercept and slopes of the regression on `chosen` and that column.

    Newton's method on all of them at once. It finds what scikit-learn would, which would need 100,000 calls.
    """
    shared, own = _with_intercept(rows, chosen), rows.T
    size = shared.shape[1] + 1
    products = (shared[:, :, None] * shared[:, None, :]).reshape(len(rows), -1)
    penalty = np.array([0] + [1 / regularisation] * (size - 1))
    slopes, hessian = np.zeros((len(own), size)), np.empty((len(own), size, size))
    for _ in range(NEWTON_STEPS):
        chances = expit(_log_odds(slopes, shared, rows))
        error, curvature = weights * (chances - labels), weights * chances * (1 - chances)
        gradient = np.column_stack([error @ shared, (error * own).sum(axis=1)]) + penalty * slopes
        hessian[:, :-1, :-1] = (curvature @ products).reshape(-1, size - 1, size - 1)
        hessian[:, -1, :-1] = hessian[:, :-1, -1] = (curvature * own) @ shared
        hessian[:, -1, -1] = (curvature * own**2).sum(axis=1)
        slopes -= np.linalg.solve(hessian + np.diag(penalty + 1e-9), gradient[..., None])[..., 0]
    return slopes
