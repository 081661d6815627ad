"""How the variables' normals depend on each other. `base` says what a copula must do, and `registry` lists them."""
