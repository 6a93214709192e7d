"""Who is who: which stretches of track are of the same object."""
