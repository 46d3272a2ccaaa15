FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry,sharing=locked \
    --mount=type=cache,target=/source/target,sharing=locked \
    cargo build --release --locked && cp target/release/cession /cession

FROM debian:bookworm-slim
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin cession && install -d -o cession -g cession /data
COPY --from=build /cession /usr/local/bin/cession
USER 10001
WORKDIR /data
VOLUME /data
ENV CESSION_BIND=0.0.0.0:8080 CESSION_DATABASE_URL=sqlite:///data/cession.db
EXPOSE 8080
ENTRYPOINT ["cession"]
