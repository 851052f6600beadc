# One image for every part of a cluster or a fleet. The base needs only Python 3.11+ with venv.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS dependencies
ENV PATH=/opt/bmatch/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1
COPY deploy/requirements.txt /opt/requirements.txt
# The official images ship no bytecode, and a read-only container would compile the standard library at every start.
# A new volume takes its owner from the directory that it covers, so /state is made here.
RUN python3 -m compileall -q -x '/(tests?|idlelib|lib2to3|site-packages)/' \
        "$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" \
    && python3 -m venv /opt/bmatch \
    && pip install --only-binary :all: --requirement /opt/requirements.txt \
    && install -d -o 10001 -g 10001 /state

FROM dependencies AS tools
RUN pip install --only-binary :all: "cython>=3.1" "hatchling>=1.26" "setuptools>=74"

FROM tools AS source
COPY . /source
RUN python /source/hatch_build.py --extract /loops

# Compiling takes minutes. Given only the files that it reads, this stage stays in the cache when any other changes.
FROM tools AS compiled
# A base that has no compiler and cannot get one from apt still makes an image, whose loops are interpreted.
RUN headers=$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))'); \
    missing="$(command -v gcc >/dev/null || echo gcc libc6-dev) $(test -f "$headers/Python.h" || echo libpython3-dev)"; \
    [ "$missing" = " " ] \
    || { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing; } \
    || echo "Could not install $missing, so this image will be slow."
COPY --from=source /loops /loops
RUN python /loops/hatch_build.py

FROM source AS build
COPY --from=compiled /loops /loops
RUN BMATCH_PRECOMPILED=/loops \
    pip install --no-deps --no-build-isolation --no-warn-script-location --root /installed /source

FROM dependencies
# Otherwise gRPC logs every connection that a peer closes.
ENV GRPC_VERBOSITY=ERROR
USER 10001:10001
ENTRYPOINT ["bmatch"]
CMD ["--help"]
COPY --from=build /installed/opt /opt
