"""Methods that work on circles round the star, where a rotation is a shift of phase."""
