/** Sets up the AWS SDK's client: its endpoint, timeouts and retries. */
import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import type { S3Options } from './options.js';
import { checkReplies } from './replies.js';

/** How many times a request is tried. The SDK retries most failures, but not broken downloads or conflicts. */
export const ATTEMPTS_MAX = 6;
const CONNECT_TIMEOUT_MS = 10_000;
const SILENCE_TIMEOUT_MS = 30_000;

export async function connect({ endpoint, region, credentials }: S3Options): Promise<S3Client> {
  const { env } = process;
  // On Node 20 the SDK would print a warning about its future releases at the start of each command.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const config: S3ClientConfig = {
    endpoint,
    // The credentials are copied, because the SDK modifies the object that it is given.
    credentials: credentials && { ...credentials },
    // Stores other than AWS seldom have a host name for each bucket.
    forcePathStyle: Boolean(endpoint ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL),
    followRegionRedirects: true,
    maxAttempts: ATTEMPTS_MAX,
    requestHandler: { connectionTimeout: CONNECT_TIMEOUT_MS, socketTimeout: SILENCE_TIMEOUT_MS },
  };
  const configured = new S3Client({ ...config, region });
  const isRegionSet = await configured.config.region().then(Boolean, () => false);
  const client = isRegionSet ? configured : new S3Client({ ...config, region: 'us-east-1' });
  checkReplies(client);
  return client;
}
