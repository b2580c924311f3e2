"""Replays what is about to be written against the topology, with none of the model's equations."""
