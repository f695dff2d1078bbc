# syntax=docker/dockerfile:1.7
# See docs/installing.md for the commands that build and run this image.
FROM dolfinx/dolfinx:v0.11.0

# The base image's PYTHONPATH ends in a colon, which stands for the current folder. A mounted
# checkout, or any script there named like a module, would shadow what is installed.
ENV PYTHONPATH=${PYTHONPATH%:}

# The base image brings DOLFINx, PETSc, MPI and gmsh, so the `wheels` extra stays out. They are
# compiled against its NumPy, which the constraint keeps.
COPY --chown=1000:1000 . /opt/biharm_dolfinx
RUN pip freeze | grep '^numpy==' > /tmp/numpy.txt \
    && pip install --no-cache-dir --constraint /tmp/numpy.txt --editable "/opt/biharm_dolfinx[test,lab]" \
    && rm /tmp/numpy.txt \
    && python3 -m compileall -q /opt/biharm_dolfinx/biharm_dolfinx \
    && install -d -m 1777 /home/biharm /plates

# Compiled forms and fonts are cached under HOME, which any `docker run --user` can write to.
ENV HOME=/home/biharm
USER 1000:1000
WORKDIR /plates
EXPOSE 8888
CMD ["biharm", "--help"]
