"""The eikonal equation by fast marching on triangles (Kimmel and Sethian 1998). docs/marching.md has the method."""
