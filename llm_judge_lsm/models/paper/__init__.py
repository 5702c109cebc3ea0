"""The latent-state models of Zhang and Martinez (arXiv 2510.23874)."""
