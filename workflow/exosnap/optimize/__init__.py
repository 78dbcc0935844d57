"""The paper's methods, `loci`, `single` and `multi`: free coefficients for each region."""
