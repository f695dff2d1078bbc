biharm init > slab.toml
biharm inspect slab.toml
biharm solve slab.toml --output out/slab
biharm modes slab.toml -n 4
biharm buckling slab.toml --json
biharm solve meshes/t_shape.geo --load "1 + x/3" --probe 0 0.75 --tol 1e-8
biharm converge meshes/l_shape.msh --levels 6 --kappa 0.2
mpirun -n 2 biharm solve meshes/l_shape.msh --levels 7 --petsc pc_type=gamg
