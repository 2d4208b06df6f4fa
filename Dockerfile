FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

# OpenSSL, zlib and zstd are linked in; only the certificate authorities are needed.
FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /source/target/release/jobkin /usr/local/bin/jobkin
USER 65532:65532
# A settings file overrides these.
ENV JOBKIN_DEFAULT_HTTP__LISTEN=0.0.0.0:9464 JOBKIN_DEFAULT_LOG__FORMAT=json
EXPOSE 9464
ENTRYPOINT ["/usr/local/bin/jobkin"]
CMD ["run"]
