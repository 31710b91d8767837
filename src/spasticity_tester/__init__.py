"""The ankle spasticity tester: stretch profiles, sequencer, sessions and measures."""
