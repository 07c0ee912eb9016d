FROM python:3.12-slim AS build
# For any dependency that has no wheel for this processor.
RUN apt-get update && apt-get install -y --no-install-recommends build-essential
COPY . /source
RUN python -m venv /opt/arraycenter \
 && /opt/arraycenter/bin/pip install --no-cache-dir -c /source/constraints.txt '/source[pdf]'

FROM python:3.12-slim
# Pango and a font are for reports as PDF.
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
      fonts-dejavu-core libharfbuzz-subset0 libpango-1.0-0 libpangoft2-1.0-0 \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --home-dir /data --no-create-home arraycenter \
 && install -d -o arraycenter -g arraycenter -m 700 /data
COPY --from=build /opt/arraycenter /opt/arraycenter
ENV PATH=/opt/arraycenter/bin:$PATH ARRAYCENTER_HOME=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["arraycenter", "serve", "--host", "0.0.0.0"]
