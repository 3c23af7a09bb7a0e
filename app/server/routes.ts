/** Every route, who may call it, and how a failure is answered. */
import { createRequire } from 'node:module';
import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import type { Registry } from 'prom-client';
import type { Follower } from '../../operators/filters/follower.js';
import { healthAnswer } from '../service/health.js';
import type { Logger } from '../service/logger.js';
import { bearerOnly, localOnly } from './access.js';
import { CONSOLE_POLICY, type ConsoleFile } from './console-files.js';
import type { Events } from './events.js';
import { failureOf, Refusal } from './failures.js';
import type { ServerMetrics } from './metrics.js';
import { openApiDocument } from './openapi.js';
import type { Statements } from './statements.js';
import type { TableState } from './table-state.js';

export interface Parts {
  readonly token: string | undefined;
  readonly statements: Statements;
  /** This is undefined unless the server was started with --ingest. */
  readonly events: Events | undefined;
  readonly table: TableState;
  readonly follower: Follower;
  readonly consoleFiles: readonly ConsoleFile[];
  readonly registry: Registry;
  readonly metrics: ServerMetrics;
  readonly logger: Logger;
}

type Route = readonly [method: 'get' | 'post', path: string, handle: RequestHandler];

export function application(parts: Parts): Express {
  const app = express().disable('x-powered-by').disable('etag');
  const add = ([method, path, handle]: Route, ...guards: RequestHandler[]) =>
    app
      .route(path)
      [method](...guards, handle)
      .all(wrongMethod(method));
  app.use(observer(parts.metrics));
  if (parts.token === undefined) app.use(localOnly);
  const guards = parts.token === undefined ? [] : [bearerOnly(parts.token)];
  for (const route of tableRoutes(parts)) add(route, ...guards);
  for (const route of openRoutes(parts)) add(route);
  app.use(() => {
    throw new Refusal('NOT_FOUND', 'There is no such route. /openapi.json lists them.');
  });
  return app.use(failureHandler(parts.logger));
}

function tableRoutes(parts: Parts): Route[] {
  const { statements, events, table } = parts;
  const postEvents: RequestHandler = (request, response) => {
    if (!events) throw new Refusal('FORBIDDEN', 'This server takes no events. Start it with --ingest.');
    return events.post(request, response);
  };
  return [
    ['post', '/v1/query', (request, response) => statements.query(request, response)],
    ['post', '/v1/explain', (request, response) => statements.explain(request, response)],
    ['post', '/v1/events', postEvents],
    ['get', '/v1/table', async (_, response) => response.json(await table.read())],
    healthRoute('/metrics', parts),
    ['post', '/console/pages', (request, response) => statements.mapPages(request, response)],
  ];
}

/** The routes that reveal nothing about the table, and so need no token. */
function openRoutes(parts: Parts): Route[] {
  const { version }: { version: string } = createRequire(import.meta.url)('proteus-pages/package.json');
  const document = openApiDocument(version);
  return [
    healthRoute('/healthz', parts),
    healthRoute('/readyz', parts),
    ['get', '/openapi.json', (_, response) => response.json(document)],
    ...parts.consoleFiles.map(
      ({ route, mediaType, bytes }): Route => [
        'get',
        route,
        (_, response) =>
          response.set({ 'Content-Type': mediaType, 'Content-Security-Policy': CONSOLE_POLICY }).end(bytes),
      ],
    ),
  ];
}

function healthRoute(path: string, { registry, follower }: Parts): Route {
  const trouble = () => follower.failure && "The table cannot be read. The server's log says why.";
  const handle: RequestHandler = async (_, response, next) => {
    const answer = await healthAnswer(path, { registry, trouble });
    if (!answer) return next();
    if (answer.status !== 200) response.locals.failureCode = 'UNAVAILABLE';
    response.status(answer.status).setHeader('Content-Type', answer.contentType).end(answer.body);
  };
  return ['get', path, handle];
}

function wrongMethod(method: string): RequestHandler {
  return (request, response) => {
    response.setHeader('Allow', method === 'get' ? 'GET, HEAD' : 'POST');
    throw new Refusal('METHOD_NOT_ALLOWED', `${request.path} takes ${method.toUpperCase()}, not ${request.method}.`);
  };
}

function observer(metrics: ServerMetrics): RequestHandler {
  return (request, response, next) => {
    const startedAt = performance.now();
    response.setHeader('Cache-Control', 'no-store').setHeader('X-Content-Type-Options', 'nosniff');
    response.once('close', () => {
      const code = response.locals.failureCode ?? (response.writableFinished ? 'OK' : 'CLIENT_LEFT');
      metrics.countRequest(request.route?.path ?? 'none', code, performance.now() - startedAt);
    });
    next();
  };
}

/** Answers a failed request. Only the server's own faults are logged, and never with a header or a body. */
function failureHandler(logger: Logger): ErrorRequestHandler {
  return (error, request, response, _next) => {
    const { status, code, message } = failureOf(error);
    response.locals.failureCode = code;
    if (status === 500) logger.error({ route: request.route?.path, code, stack: error?.stack }, 'A request failed.');
    if (response.headersSent) return;
    if (status === 503) response.setHeader('Retry-After', '1');
    response.status(status).json({ error: { code, message } });
  };
}
