# Any image with Node 20.20 or later, npm and a shell will do.
ARG BASE_IMAGE=node:22.23.5-trixie-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The prepare script compiles, and the source is not here yet: it changes more often than the dependencies.
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
WORKDIR /app
COPY package.json LICENSE ./
COPY config/tls-padding.cnf config/
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN mkdir -p /var/lib/sizeveil && chown 1000:1000 /var/lib/sizeveil

# The state folder is then under /var/lib/sizeveil, unless Redis takes its place.
ENV NODE_ENV=production XDG_STATE_HOME=/var/lib SIZEVEIL_HOST=0.0.0.0
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8080 9090
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.SIZEVEIL_ADMIN_PORT ?? 9090}/healthz`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve"]
