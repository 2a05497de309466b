# The gateway. Build from the repository's root: docker build -f deploy/docker/Dockerfile .
# No container engine has run this file: see docs/deploy.md#containers.
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY edge edge
COPY firmware firmware
COPY gateway gateway
RUN python -m venv /opt/lumenwatch \
    && /opt/lumenwatch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/lumenwatch /opt/lumenwatch
RUN useradd --uid 10001 --home-dir /var/lib/lumenwatch --shell /usr/sbin/nologin lumenwatch \
    && install -d -o lumenwatch -g lumenwatch -m 700 /var/lib/lumenwatch
ENV PATH=/opt/lumenwatch/bin:$PATH \
    LUMENWATCH_DATA=/var/lib/lumenwatch \
    SQLITE_TMPDIR=/var/lib/lumenwatch \
    LUMENWATCH_HTTP=0.0.0.0:8000
USER lumenwatch
WORKDIR /var/lib/lumenwatch
VOLUME /var/lib/lumenwatch
EXPOSE 8000
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
ENTRYPOINT ["lumenwatch"]
CMD ["serve"]
