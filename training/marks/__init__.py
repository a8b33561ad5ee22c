"""Training the model that tells what a mark means."""
