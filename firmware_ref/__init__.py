"""The reference device: signal chain, serial links, outbox and run loop."""
