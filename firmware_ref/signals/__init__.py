"""The signal chain: pure, causal, samples in and values out."""
