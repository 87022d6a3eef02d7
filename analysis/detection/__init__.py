"""The detection methods, behind one interface."""

import hashlib
from pathlib import Path

from analysis.detection.base import SHIPPED_MODELS, Detector
from analysis.errors import InputError

# From the scenes of docs/model-card.md. The network's is rounded up, since real sounds will be less familiar.
FALSE_ALARMS_AN_HOUR = {"network": 2.0, "larson": 124.0, "larson-energy": 77.0, "hacc": 141.0}
METHODS = tuple(FALSE_ALARMS_AN_HOUR)

MODEL_FILES = {
    "network": ("network.json", "network-filters.npy", "network-scout.onnx", "network-judge.onnx"),
    "larson": ("larson.npz",),
    "larson-energy": ("larson.npz",),
    "hacc": ("hacc.npz",),
}


def version_of(method: str, models: Path = SHIPPED_MODELS) -> str:
    """Derived from the content, so that two different models can never share one."""
    digest = hashlib.sha256()
    for name in MODEL_FILES[method]:
        if not (models / name).is_file():
            raise InputError(f"The model file {models / name} does not exist.")
        digest.update((models / name).read_bytes())
    return digest.hexdigest()[:10]


def load_detector(method: str = "network", models: Path = SHIPPED_MODELS) -> Detector:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
    try:
        return _load(method, models)
    except (InputError, ImportError):
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise InputError(f"The files in {models} are not a working {method} model.") from error


def _load(method: str, models: Path) -> Detector:
    # Imported on demand: each method brings libraries that the others should not wait for.
    if method == "network":
        from analysis.detection.network import NetworkDetector

        return NetworkDetector(models)
    if method in ("larson", "larson-energy"):
        from analysis.detection.larson import LarsonDetector

        return LarsonDetector(models, simple_energy=method == "larson-energy")
    from analysis.detection.hacc import HaccDetector

    return HaccDetector(models)
