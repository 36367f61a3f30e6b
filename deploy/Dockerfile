# From the top of the checkout: docker build --file deploy/Dockerfile --tag attrgate .
FROM rust:1.95-trixie AS build
WORKDIR /src
COPY . .
RUN cargo build --locked --release --features vendored && strip target/release/attrgate

FROM debian:trixie-slim
# A pinned version would keep old authorities, and vanish from Debian's archive.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 attrgate \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/attrgate --shell /usr/sbin/nologin attrgate \
    && install -d -o attrgate -g attrgate /var/lib/attrgate
COPY --from=build /src/target/release/attrgate /usr/local/bin/attrgate
# The vendored OpenSSL does not know where Debian keeps them.
ENV SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
# Every command reads attrgate.yaml from here.
WORKDIR /etc/attrgate
EXPOSE 8080 9090
ENTRYPOINT ["attrgate"]
CMD ["serve", "--log-format", "json"]
