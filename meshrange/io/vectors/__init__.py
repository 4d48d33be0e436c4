"""Vector files: GeoPackage, shapefile, GeoJSON and KML, as shapes, outlines and points."""
