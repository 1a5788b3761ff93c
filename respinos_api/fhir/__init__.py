"""Patients, devices and results as FHIR R4, to read and search."""
