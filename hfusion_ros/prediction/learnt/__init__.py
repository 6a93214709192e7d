"""The default predictor, which knows the walls and learns the site as it runs."""
