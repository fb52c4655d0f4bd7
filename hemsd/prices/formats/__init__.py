"""One reader for each shape in which prices and peaks come."""
