"""Many small symmetric matrices: their algebra, their bounds and separable problems on them."""
