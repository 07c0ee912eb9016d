FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/arraycenter \
 && /opt/arraycenter/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.12-slim
RUN useradd --system --uid 999 --create-home --home-dir /data arraycenter
COPY --from=build /opt/arraycenter /opt/arraycenter
ENV PATH=/opt/arraycenter/bin:$PATH ARRAYCENTER_HOME=/data PYTHONUNBUFFERED=1
USER arraycenter
VOLUME /data
EXPOSE 8000
CMD ["arraycenter", "serve", "--host", "0.0.0.0"]
