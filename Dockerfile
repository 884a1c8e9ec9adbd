FROM python:3.11-slim AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
RUN python -m venv /opt/sae-dash
COPY requirements.txt .
RUN /opt/sae-dash/bin/pip install -r requirements.txt
COPY . .
RUN /opt/sae-dash/bin/pip install -c requirements.txt ".[celery]"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home sae-dash && install -d -o sae-dash -g sae-dash -m 700 /data
COPY --from=build /opt/sae-dash /opt/sae-dash
ENV PATH=/opt/sae-dash/bin:$PATH SAE_DASH_DATA_DIR=/data SAE_DASH_HOST=0.0.0.0
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s CMD ["python", "-c", \
    "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.getenv('SAE_DASH_PORT') or 8050)); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["sae-dash", "serve"]
