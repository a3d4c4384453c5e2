"""Models: frozen, validated descriptions that compute nothing."""
