"""A package, so that its tests share a browser and a server, and other tests find both gone."""
