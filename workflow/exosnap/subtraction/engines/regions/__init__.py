"""The paper's algorithm: free coefficients for each region and each batch of target frames."""
