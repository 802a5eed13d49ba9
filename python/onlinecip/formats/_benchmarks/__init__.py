"""The layouts of published instances: set cover, graphs and Matrix Market."""
