"""The ward of simulated patients that `respinos demo` opens onto."""
