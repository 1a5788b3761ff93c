"""What every request passes through: limits, headers, logs, metrics, error forms."""
