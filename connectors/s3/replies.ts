/**
 * The AWS SDK accepts any reply with a 2xx status, so a proxy's empty or HTML reply could be mistaken for an empty
 * listing, an object's bytes or a successful write. These checks turn such a reply into a failure that the SDK retries.
 */
import { Readable } from 'node:stream';
import type { ListObjectsV2Output, ListObjectsV2Request, S3Client } from '@aws-sdk/client-s3';

interface HttpReply {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body?: unknown;
}

export function checkReplies(client: S3Client): void {
  client.middlewareStack.add(
    (next, { commandName = '' }) =>
      async (call) => {
        const result = await next(call).catch((error: Error & { $response?: HttpReply }) => {
          const flaw = error.$response && failureFlaw(commandName, error, error.$response);
          throw flaw ? unexpected(flaw) : error;
        });
        const reply = result.response as HttpReply;
        const flaw =
          commandName === 'ListObjectsV2Command'
            ? listingFlaw(call.input as ListObjectsV2Request, result.output as ListObjectsV2Output)
            : objectFlaw(commandName, reply);
        if (!flaw) return result;
        // An unread body would keep its connection busy.
        if (reply.body instanceof Readable) reply.body.on('error', () => {}).destroy();
        throw unexpected(flaw);
      },
    // At this step the check runs after the SDK has parsed a reply, and before it decides whether to retry.
    { step: 'deserialize', priority: 'high' },
  );
}

function unexpected(flaw: string): Error {
  return Object.assign(new Error(`${flaw}, so a proxy may have answered in the store's place`), { $retryable: {} });
}

/** Says what is wrong if an SDK error comes from an unparsable 2xx reply, or a 404 that S3 would not have sent. */
function failureFlaw(command: string, error: Error, reply: HttpReply): string | undefined {
  if (reply.statusCode < 300) return 'the reply is not complete, valid XML';
  if (reply.statusCode !== 404 || error.name !== 'NotFound') return undefined;
  // The SDK says NotFound when a 404 has no error code. Only a reply to HEAD, which has no body, may lack one.
  return command === 'HeadObjectCommand' && !isWebPage(reply) ? undefined : 'the reply is a 404 with no S3 error code';
}

function objectFlaw(command: string, reply: HttpReply): string | undefined {
  const { statusCode, headers } = reply;
  if (isWebPage(reply)) return 'the reply is a web page';
  if (command === 'DeleteObjectCommand') return undefined;
  if (!headers.etag) return 'the reply has no ETag';
  if (command !== 'GetObjectCommand') return undefined;
  if (statusCode !== 200) return `the reply has the status ${statusCode}, and not the whole object`;
  // A body without a length ends when the connection does, so a truncated one would look whole.
  return (headers['content-length'] ?? headers['transfer-encoding']) ? undefined : 'the reply states no length';
}

/** Whether a reply is HTML and not from a store. A store may label an object as HTML too, but adds its own headers. */
function isWebPage({ headers }: HttpReply): boolean {
  if (!headers['content-type']?.startsWith('text/html') || headers['content-length'] === '0') return false;
  return !Object.keys(headers).some((name) => /^x-(amz|goog|guploader)/.test(name));
}

function listingFlaw(asked: ListObjectsV2Request, listing: ListObjectsV2Output): string | undefined {
  const { IsTruncated, NextContinuationToken, KeyCount = 0, Contents = [], CommonPrefixes = [] } = listing;
  if (IsTruncated === undefined) return 'the reply is not a listing';
  if (IsTruncated && (!NextContinuationToken || NextContinuationToken === asked.ContinuationToken))
    return 'the listing was cut short with no way to go on';
  const names = [...Contents.map(({ Key }) => Key), ...CommonPrefixes.map(({ Prefix }) => Prefix)];
  // Some stores leave the folders out of KeyCount, so it may be the smaller of the two.
  if (names.length < KeyCount) return `the listing holds ${names.length} of the ${KeyCount} keys that it counts`;
  if (!names.every((name) => name?.startsWith(asked.Prefix ?? ''))) return 'the listing is of another folder';
  return Contents.every(({ Size }) => Size !== undefined) ? undefined : 'the listing gives an object no size';
}
