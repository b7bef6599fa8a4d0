"""First breaks, rays through a section, and the fit of a line."""
