from patients.recordings.models.analysis import Analysis, Clip, Detection
from patients.recordings.models.installed import InstalledModel
from patients.recordings.models.job import QUEUES, Job
from patients.recordings.models.recording import Correction, Recording, Review, StretchMark
from patients.recordings.models.upkeep import CondemnedFile, Worker
from patients.recordings.models.upload import Upload
from patients.recordings.models.verdict import Verdict

__all__ = [
    "QUEUES",
    "Analysis",
    "Clip",
    "CondemnedFile",
    "Correction",
    "Detection",
    "InstalledModel",
    "Job",
    "Recording",
    "Review",
    "StretchMark",
    "Upload",
    "Verdict",
    "Worker",
]
