"""The functions in which a swimmer's density is expanded, and the Galerkin matrices between them."""
