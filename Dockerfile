FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
WORKDIR /app
ENV NODE_ENV=production DATA_DIR=/data
COPY --from=build /app/package.json ./package.json
COPY --from=build /app/node_modules ./node_modules
COPY --from=build /app/dist ./dist
RUN ln -s /app/dist/cli.js /usr/local/bin/postern && install -d -o node -g node -m 700 /data
USER node
EXPOSE 3200
# Liveness: a proxy that dropped Postern whenever the database was away would turn its 503 into a 404.
HEALTHCHECK --interval=10s --timeout=3s CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.WEB_PORT || 3200}/healthz`).then((r) => process.exit(r.ok ? 0 : 1))"]
# No shell and no npm in between, so SIGTERM reaches Postern.
CMD ["node", "dist/cli.js", "serve"]
