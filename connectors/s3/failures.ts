/** What the AWS SDK's errors mean for us. */
import { S3ServiceException } from '@aws-sdk/client-s3';
import { hasCode, messageOf, ProteusError } from '../../src/errors.js';

export function statusOf(error: unknown): number | undefined {
  return error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
}

/** Tests the error's name, because a missing bucket has the same status and must not be mistaken for an empty one. */
export function isMissingObject(error: unknown): boolean {
  return error instanceof S3ServiceException && (error.name === 'NoSuchKey' || error.name === 'NotFound');
}

export function failure(verb: string, url: string, error: unknown): ProteusError {
  if (error instanceof ProteusError) return error;
  const name = error instanceof S3ServiceException ? `${error.name} (${statusOf(error)}): ` : '';
  const cause = messageOf(error).replace(/\.$/, '') || 'no connection';
  // The error is not kept as `cause`, since a refused signature's error quotes the request with its session token.
  return new ProteusError('STORAGE_FAILED', `Cannot ${verb} ${url}: ${name}${cause}. ${remedyFor(error)}`);
}

function remedyFor(error: unknown): string {
  const name = error instanceof Error ? error.name : '';
  const status = statusOf(error);
  if (name === 'NoSuchBucket') return 'Check the name, or create the bucket.';
  if (name === 'CredentialsProviderError') return 'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.';
  if (hasCode(error, 'ENOSPC', 'EACCES', 'EROFS')) return 'Set PROTEUS_CACHE_FOLDER to a folder with room.';
  if (status === 401 || status === 403)
    return 'Check the credentials. Reading needs s3:ListBucket and s3:GetObject, writing also s3:PutObject and s3:DeleteObject.';
  if (status === 301 || status === 400) return 'Check AWS_REGION, and that the credentials have not expired.';
  return 'Check the network and AWS_ENDPOINT_URL, then try again.';
}
