"""One training run of a judge and its scout."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from analysis.detection.spectrogram import STEP, STEP_S, end_step, mel_power, peaks, smoothed
from analysis.signal import RATE, Samples
from analysis.training import architecture, augment
from analysis.training.corpus import Clip
from analysis.training.mixing import COUGH, ONSET, OUTPUTS, Mixer

# Shares of the run after which the judge labels the untimed clips afresh. Until the first, only timed ones are used.
RELABEL_AT = (0.06, 0.15, 0.35, 0.6)
SCREEN_AT, SCREEN_SCORE = 0.25, 0.8
MARGIN = 12 * STEP
OUTPUT_WEIGHTS = torch.tensor([3.0, 0.5] + [0.15] * (len(OUTPUTS) - 2))[:, None]


def fit(
    clips: list[Clip], *, steps: int, seed: int, report: Callable[[str], None]
) -> tuple[torch.nn.Module, torch.nn.Module]:
    """The scout and the judge, with their weights averaged over the last steps."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    mixer = Mixer(clips, np.random.default_rng(seed))
    scout, judge = architecture.scout(), architecture.judge()
    both = torch.nn.ModuleList([scout, judge]).to(memory_format=torch.channels_last)  # type: ignore[call-overload, unused-ignore]
    averaged = AveragedModel(both, multi_avg_fn=get_ema_multi_avg_fn(1 - 25 / max(steps, 50)), use_buffers=True)
    optimiser = torch.optim.AdamW(both.parameters(), weight_decay=0.08, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, total_steps=steps, pct_start=0.05)
    losses = []
    for step in range(1, steps + 1):
        batch = mixer.batch()
        power, targets, weights = map(torch.from_numpy, (batch.power, batch.targets, batch.weights))
        logits = judge(power)
        scores = logits.detach().sigmoid()
        # A confident false alarm weighs up to three times as much as an ordinary mistake.
        loss = _loss(logits, targets, weights * (1 + 2 * scores * (1 - targets)))
        # The scout also learns what the judge finds tempting, since all that it misses is lost.
        (loss + _loss(scout(power), torch.maximum(targets, scores), weights * (1 + 2 * targets))).backward()
        torch.nn.utils.clip_grad_norm_(both.parameters(), 1.0)
        optimiser.step()
        optimiser.zero_grad()
        schedule.step()
        averaged.update_parameters(both)
        mixer.learn(batch, scores[:, ONSET].numpy())
        losses.append(loss.item())
        if step in {round(share * steps) for share in RELABEL_AT}:
            found = label_untimed(judge, mixer.clips["coughs_untimed"], mixer.filters)
            mixer.refresh_coughs()
            report(f"seed {seed}: {found} coughs model-labelled in the untimed clips")
        if step == round(SCREEN_AT * steps):
            clean = [c for c in mixer.unscreened if _opinion(judge, c, mixer.filters)[ONSET].max() < SCREEN_SCORE]
            mixer.admit(clean)
            report(f"seed {seed}: {len(mixer.unscreened) - len(clean)} unnamed sounds left out as likely coughs")
        if step % 250 == 0:
            report(f"seed {seed}: step {step} of {steps}, loss {np.mean(losses[-250:]):.4f}")
    final_scout, final_judge = averaged.module.eval().children()
    return final_scout, final_judge


def _loss(logits: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    return (cross_entropy(logits, targets, reduction="none") * weights * OUTPUT_WEIGHTS).sum(dim=1).mean()


@torch.no_grad()
def _opinion(judge: torch.nn.Module, clip: Clip, filters: Samples) -> Samples:
    samples = np.pad(augment.at_peak(clip.samples, -3), MARGIN)
    # Few distinct lengths, because the convolution library keeps a plan for each.
    samples = np.pad(samples, (0, -len(samples) % MARGIN))
    samples += augment.at_rms(augment.coloured_noise(np.random.default_rng(0), len(samples)), -62)
    scores: Samples = judge.eval()(torch.from_numpy(mel_power(samples, filters)[None]))[0].sigmoid().numpy()
    judge.train()
    scores[ONSET] = smoothed(scores[ONSET])
    return scores


def label_untimed(judge: torch.nn.Module, clips: list[Clip], filters: Samples) -> int:
    """Writes the judge's opinion into each clip, and returns the number of coughs."""
    for clip in clips:
        scores = _opinion(judge, clip, filters)
        onset = scores[ONSET]
        candidates = peaks(onset, above=0.04).tolist()
        # The clip is known to hold a cough, so its best candidate needs less proof.
        enough = min(0.6, max(0.25, 0.7 * onset.max()))
        sure = [at for at in candidates if onset[at] >= enough]
        spans = [(at, end_step(scores[COUGH], at, to)) for at, to in zip(sure, [*sure[1:], len(onset)], strict=False)]
        shift, length = MARGIN / RATE, len(clip.samples) / RATE
        times = [(max(0, start * STEP_S - shift), min(length, end * STEP_S - shift)) for start, end in spans]
        clip.coughs = [(start, end) for start, end in times if end - start > 0.1]
        clip.doubtful = [at * STEP_S - shift for at in candidates if at not in sure]
    return sum(len(clip.coughs) for clip in clips)
