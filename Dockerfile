FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY sisfollow sisfollow
COPY apps apps
COPY templates templates
COPY static static
COPY docs docs
RUN python -m venv /opt/sisfollow \
    && /opt/sisfollow/bin/pip install --no-cache-dir --constraint constraints.txt ".[production,oidc]"

FROM python:3.11-slim-bookworm
# The PDF's own fonts have Latin, Greek and Cyrillic letters only.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends fontconfig fonts-noto-core fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/sisfollow /opt/sisfollow
RUN useradd --uid 10001 --create-home --home-dir /data sisfollow
ENV PATH=/opt/sisfollow/bin:$PATH SISFOLLOW_HOME=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
# On its own the image is a whole installation on SQLite. docker-compose.yml gives each process a container.
CMD ["sisfollow", "serve", "--host", "0.0.0.0"]
