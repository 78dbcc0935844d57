"""Reading the files that users have, and writing files safely. Nothing here knows of planets."""
