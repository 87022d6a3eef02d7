"""Patients, treatments, visits and laboratory results."""
