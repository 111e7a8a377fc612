"""Files: NetCDF, tables, GIS and MODFLOW 6."""
