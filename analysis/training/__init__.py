"""Trainers that rebuild the shipped models from a labelled corpus."""
