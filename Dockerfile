FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 \
    PYTHONUNBUFFERED=1 \
    TUPLELINK_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/var/cache/tuplelink

COPY . /src
RUN pip install -c /src/constraints.txt /src \
    && rm -r /src \
    && useradd --uid 10001 tuplelink \
    && install -d -o tuplelink /data /scratch /var/cache/tuplelink

USER tuplelink
WORKDIR /data
# Kernels are compiled for this processor. On another kind, a worker compiles them as it starts.
RUN ["tuplelink", "warm"]

EXPOSE 8000
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
CMD ["tuplelink", "serve", "--host", "0.0.0.0"]
