"""The REST, FHIR and WebSocket service, and the web app it serves."""
