# One image runs the API, the worker and the broker; docker-compose.yml gives each its command.
FROM python:3.11-slim-trixie AS build
COPY . /source
RUN python -m venv /opt/respinos \
    && /opt/respinos/bin/pip install --no-cache-dir -c /source/constraints.txt "/source[server]"

FROM python:3.11-slim-trixie
# 999 is also the user of MongoDB's image, which reads its password from a file that ours writes.
# A new volume takes its owner from the folder that it is mounted on.
RUN groupadd --gid 999 respinos \
    && useradd --uid 999 --gid 999 --no-create-home --home-dir /tmp respinos \
    && install -d -o 999 -g 999 -m 700 \
        /respinos /respinos/secrets /respinos/database /respinos/tls /respinos/broker \
    && apt-get update \
    && apt-get install -y --no-install-recommends curl mosquitto openssl \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/respinos /opt/respinos
ENV PATH=/opt/respinos/bin:$PATH PYTHONUNBUFFERED=1
USER 999:999
WORKDIR /respinos
CMD ["respinos", "--help"]
