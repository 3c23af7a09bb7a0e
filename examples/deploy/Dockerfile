# From the repository's root: docker build -f examples/deploy/Dockerfile -t proteus-pages .
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN install -d -o node -g node /data
USER 1000:1000
VOLUME /data
ENV PROTEUS_METRICS_HOST=0.0.0.0 PROTEUS_METRICS_PORT=9464
EXPOSE 9464
# With no shell in between, so that SIGTERM reaches the consumer.
ENTRYPOINT ["node", "/app/dist/app/launch.cjs"]
CMD ["consume", "/data/events"]
