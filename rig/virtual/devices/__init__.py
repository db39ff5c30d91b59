"""Device models. Each sees only the voltages and relays on its terminals."""
