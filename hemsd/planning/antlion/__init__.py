"""IMOALO, the antlion optimiser that begins every solve."""
