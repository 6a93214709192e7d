"""Whether the data fit the model: checks that need no truth, each over the last seconds."""
