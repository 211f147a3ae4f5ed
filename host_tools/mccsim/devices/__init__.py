"""One folder for each product. The other layers reach them through `config.registry`."""
