"""How the variables' normals depend on each other."""
