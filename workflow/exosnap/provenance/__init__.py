"""How each product was made: its record, the check of it, and the archive of a run."""
