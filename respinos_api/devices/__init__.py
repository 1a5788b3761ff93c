"""Devices, their broker logins, and commands to them."""
