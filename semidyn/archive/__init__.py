"""Where files come from: sources, name templates, products and unpacking."""
