"""What a detection tells besides its place. A fleet of points needs none of it."""
