"""Trains Larson's classifier: cluster the frames, compare three classifiers, keep the linear SVM."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize
from sklearn.svm import SVC, LinearSVC

from analysis.detection import larson
from analysis.detection.larson_events import energy_events
from analysis.signal import Samples
from analysis.spans import Span
from analysis.training import library
from analysis.training.corpus import Clip

SIMILARITY = 0.95
SUBSET = 2000
FRAMES_A_CLASS, CENTRES_A_CLASS = 30_000, 4000
# Chosen on scenes from the dev split; docs/model-card.md says how.
THRESHOLD = 0.5


def cluster_centres(vectors: Samples, *, subset: int = SUBSET) -> np.ndarray:
    """Divide-and-conquer clustering by cosine similarity. Returns the rows that represent the rest."""
    unit, centres = normalize(vectors), list[int]()
    for first in range(0, len(unit), subset):
        rows = np.arange(first, min(first + subset, len(unit)))
        if centres:
            rows = rows[(unit[rows] @ unit[centres].T).max(axis=1) < SIMILARITY]
        close = (unit[rows] @ unit[rows].T >= SIMILARITY) | np.eye(len(rows), dtype=bool)
        left, neighbours = np.ones(len(rows), bool), close.sum(axis=1)
        while left.any():
            best = int(np.argmax(neighbours * left))
            members = close[best] & left
            centres.append(int(rows[best]))
            left &= ~members
            neighbours -= close[members].sum(axis=0)
    return np.array(centres)


def _events(samples: Samples) -> Iterator[tuple[Span, Samples]]:
    features = larson.features(samples)
    for event in energy_events(samples):
        if event[1] - event[0] >= larson.SHORTEST_EVENT_S:
            yield event, features[larson.frames_of(event)]


def train(clips: list[Clip], out: Path, *, report: Callable[[str], None]) -> None:
    rng = np.random.default_rng(1)
    classes = [frames.sample(rng, FRAMES_A_CLASS) for frames in library.collect(clips, _events, rng)]
    classes = [frames[cluster_centres(frames.features)] for frames in classes]
    report("cluster centres: {} cough, {} other".format(*(len(frames.groups) for frames in classes)))
    size = min(CENTRES_A_CLASS, *(len(frames.groups) for frames in classes))
    coughs, others = (frames.sample(rng, size) for frames in classes)
    features, is_cough = np.vstack([coughs.features, others.features]), np.repeat([True, False], size)
    groups = np.concatenate([coughs.groups, others.groups])

    classifiers = {
        "linear SVM": LinearSVC(random_state=1),
        "kernel SVM": SVC(),
        "MLP": MLPClassifier((20,), max_iter=100, random_state=1),
    }
    for name, classifier in classifiers.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            pipeline = make_pipeline(StandardScaler(), classifier)
            folds = cross_val_score(pipeline, features, is_cough, groups=groups, cv=GroupKFold(10))
        report(f"{name}: 10-fold frame accuracy {folds.mean():.3f}, SD {folds.std():.3f}")

    scaler = StandardScaler().fit(features)
    svm = classifiers["linear SVM"].fit(scaler.transform(features), is_cough)
    weights = svm.coef_[0] / scaler.scale_
    np.savez(out / larson.FILE, weights=weights, bias=svm.intercept_[0] - weights @ scaler.mean_, threshold=THRESHOLD)
