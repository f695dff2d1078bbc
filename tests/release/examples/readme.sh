biharm init > slab.toml                 # a case file: outline, material, loads
biharm solve slab.toml --output out/slab
biharm modes meshes/floor.dxf -n 3      # or .msh, .geo, .xdmf, .vtu, .wkt, .geojson, .poly, .csv
