"""Signing in and out, tokens, passwords, reset links and invitations."""
