"""The WebSocket that carries each patient's events to those who may see them."""
