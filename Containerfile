# A kadgate bootnode. `./run image` builds it, as does `docker build -f Containerfile .`
ARG BASE=debian:13-slim

FROM ${BASE} AS build
WORKDIR /src
# The packages come first, so that a change to the sources does not fetch them again.
COPY packaging/dependencies.sh packaging/
RUN bash -c 'source packaging/dependencies.sh && install_packages "${build_packages[@]}" dpkg-dev'
COPY . .
RUN packaging/container/stage /stage

FROM ${BASE}
COPY --from=build /stage/needs /tmp/needs
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get satisfy -qq --no-install-recommends "$(cat /tmp/needs)" \
    && apt-get clean && rm -rf /var/lib/apt/lists/* /tmp/needs \
    && groupadd --gid 10001 kadgate \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/kadgate --shell /usr/sbin/nologin kadgate \
    && install -d -o kadgate -g kadgate -m 700 /var/lib/kadgate
COPY --from=build /stage/usr/ /usr/
# The path that Kurtosis runs.
COPY --from=build /stage/app/ /app/

LABEL org.opencontainers.image.title=kadgate org.opencontainers.image.licenses=Apache-2.0
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/kadgate
VOLUME /var/lib/kadgate
ENV KADGATE_DATADIR=/var/lib/kadgate KADGATE_HTTP=127.0.0.1:9001
EXPOSE 9000/udp
HEALTHCHECK --interval=30s --timeout=5s --start-period=10s CMD ["kadgate-healthcheck"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["kadgate"]
CMD ["bootnode"]
