"""`chainpath sweep`: a grid of networks, algorithms, loads and seeds, run into one table."""
