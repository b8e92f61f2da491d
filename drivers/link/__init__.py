"""From a blocking port to an instrument that tasks can share: port, dialogue, thread, instrument."""
