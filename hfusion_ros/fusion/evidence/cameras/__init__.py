"""Image boxes at the centre: each is judged against each track, with all that is known of both."""
