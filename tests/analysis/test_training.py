import numpy as np
import pytest

from analysis.audio import synthesis
from analysis.detection import load_detector
from analysis.detection.spectrogram import STEP_S
from analysis.training import hacc, larson
from analysis.training.corpus import read_training_clips
from analysis.training.mixing import ONSET, Mixer
from tests.support.sounds import analyzed, encoded, room, starts


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("corpus"), np.random.default_rng(0)
    clips = [("ambience", room(5, ())), ("room", rng.standard_normal(900) / 4)]
    clips += [("coughs_timed", np.pad(synthesis.cough(rng), 8000)) for _ in range(30)]
    clips += [(kind, synthesis.murmur(rng)) for kind in ("speech", "vocal", "noise") * 8]
    manifest, coughs = ["path,kind,label,group,split", "absent.wav,speech,talk,x,dev"], ["path,start,end"]
    for number, (kind, samples) in enumerate(clips):
        (folder / f"{number}.wav").write_bytes(encoded(samples))
        manifest.append(f"{number}.wav,{kind},{kind},{number},train")
        coughs += [f"{number}.wav,0.5,0.85"] * (kind == "coughs_timed")
    (folder / "manifest.csv").write_text("\n".join(manifest))
    (folder / "coughs.csv").write_text("\n".join(coughs))
    return read_training_clips([folder])


def test_the_dev_split_is_never_read(corpus):
    assert "x" not in {clip.group for clip in corpus}


@pytest.mark.parametrize(("method", "trainer"), [("larson", larson), ("hacc", hacc)])
def test_a_paper_s_trainer_learns_to_tell_coughs_from_voices(corpus, tmp_path, method, trainer):
    trainer.train(corpus, tmp_path, report=print)
    rng = np.random.default_rng(1)
    sounds = [(3, synthesis.cough(rng)), (8, synthesis.murmur(rng, peak=0.5)), (14, synthesis.cough(rng))]
    recording = encoded(np.concatenate(list(synthesis.recording(rng, 20, sounds))))
    assert starts(analyzed(load_detector(method, tmp_path), recording)) == pytest.approx([3, 14], abs=0.15)


def test_the_mixer_puts_each_onset_label_where_the_sound_rises(corpus):
    batch, reach = Mixer(corpus, np.random.default_rng(0)).batch(), round(0.15 / STEP_S)
    loudness = batch.power.sum(axis=2)[:, ::2]
    onsets = [(w, s) for w, s in np.argwhere(np.diff(batch.targets[:, ONSET]) > 0) if reach <= s < 120]
    rises = [loudness[w, s + 1 : s + reach].max() > 3 * loudness[w, s - 1] for w, s in onsets]
    assert len(rises) > 5
    assert np.mean(rises) > 0.8
