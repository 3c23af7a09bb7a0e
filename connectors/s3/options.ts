import { ProteusError } from '../../src/errors.js';

/** Whatever is left out comes from the AWS SDK's usual environment variables, files and roles. */
export interface S3Options {
  /** The URL of a store other than AWS. */
  readonly endpoint?: string;
  readonly region?: string;
  readonly credentials?: {
    readonly accessKeyId: string;
    readonly secretAccessKey: string;
    readonly sessionToken?: string;
  };
}

export interface S3Address {
  readonly bucket: string;
  /** The prefix is empty, or ends with a slash. */
  readonly prefix: string;
}

export function isS3Url(location: string): boolean {
  return /^s3:\/\//i.test(location);
}

/** The prefix is taken as it is written, as the AWS command line takes it: nothing in it is an escape. */
export function parseS3Url(url: string): S3Address {
  const [bucket, ...folders] = url.slice('s3://'.length).replace(/\/+$/, '').split('/');
  if (!/^[\w.-]{3,255}$/.test(bucket) || folders.some((folder) => /^\.{0,2}$/.test(folder))) {
    // The URL is not repeated, since a wrong one may well have a secret in it.
    throw new ProteusError(
      'INVALID_ARGUMENT',
      'Write an S3 location as s3://bucket/prefix, with no credentials, port, "//" or ".." in it. Another store\'s address goes in AWS_ENDPOINT_URL.',
    );
  }
  return { bucket, prefix: folders.map((folder) => `${folder}/`).join('') };
}
