"""The web app's files and the API's own documentation page."""
