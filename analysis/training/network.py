"""Trains the default method and writes its model files."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from analysis.detection.network import FILES
from analysis.detection.spectrogram import BANDS, mel_filters
from analysis.training.corpus import Clip
from analysis.training.fitting import fit
from analysis.training.mixing import COUGH

STEPS = 10_000
# Chosen on scenes from the dev split; docs/model-card.md says how.
THRESHOLDS = {"scout": 0.1, "borderline": 0.2, "count": 0.6}


class Scores(torch.nn.Module):
    """The two outputs that detection reads, as chances."""

    def __init__(self, network: torch.nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, power: torch.Tensor) -> torch.Tensor:
        return torch.sigmoid(self.network(power)[:, : COUGH + 1])


def train(clips: list[Clip], out: Path, *, steps: int | None, report: Callable[[str], None]) -> None:
    scout, judge = fit(clips, steps=steps or STEPS, seed=1, report=report)
    save(scout, judge, out)


def save(scout: torch.nn.Module, judge: torch.nn.Module, out: Path) -> None:
    settings, filters, scout_file, judge_file = (out / name for name in FILES)
    settings.write_text(json.dumps({"thresholds": THRESHOLDS}) + "\n")
    np.save(filters, mel_filters())
    _export(scout, scout_file)
    _export(judge, judge_file)


def _export(network: torch.nn.Module, path: Path) -> None:
    with warnings.catch_warnings():
        # The newer exporter writes the source paths of the training machine into the model.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            Scores(network).eval(),
            (torch.ones(1, 256, BANDS),),
            path,
            input_names=["power"],
            output_names=["scores"],
            dynamic_axes={"power": {1: "frames"}, "scores": {2: "steps"}},
            dynamo=False,
        )
