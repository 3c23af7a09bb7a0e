/** The requests that we make of S3. Only this folder imports the AWS SDK, and only an s3:// location loads it. */
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  type HeadObjectOutput,
  ListObjectsV2Command,
  type ListObjectsV2Output,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { hasCode, ProteusError } from '../../src/errors.js';
import type { StoredFile } from '../../src/storage.js';
import { ATTEMPTS_MAX, connect } from './client.js';
import { failure, isMissingObject, statusOf } from './failures.js';
import { parseS3Url, type S3Address, type S3Options } from './options.js';

const REQUESTS_AT_ONCE = 48;
const FIRST_PAUSE_MS = 50;
/** A writer recognises its own object by a random id under this metadata key, since two may send equal bytes. */
const WRITE_ID = 'proteus-write';

export interface ListedObject extends StoredFile {
  readonly etag: string;
}

/** The objects below one prefix. Keys are relative to it. */
export class Bucket {
  readonly url: string;
  private readonly client: S3Client;
  private readonly address: S3Address;
  /** Requests queue here. If they queued for a socket, the wait would count against their timeout. */
  private readonly limit = pLimit(REQUESTS_AT_ONCE);

  private constructor(client: S3Client, address: S3Address) {
    this.client = client;
    this.address = address;
    this.url = `s3://${address.bucket}/${address.prefix}`.slice(0, -1);
  }

  static async open(url: string, options: S3Options = {}): Promise<Bucket> {
    const address = parseS3Url(url);
    return new Bucket(await connect(options), address);
  }

  read(key: string): Promise<Uint8Array | undefined> {
    // Copied, because callers need aligned bytes and a Buffer may start anywhere in a shared pool.
    return this.get(key, undefined, async (body) => new Uint8Array(await buffer(body)));
  }

  /** Saves an object to a file. Returns false if there is no such object, or it is not the listed version. */
  async download(key: string, path: string, listed?: Pick<ListedObject, 'etag' | 'byteCount'>): Promise<boolean> {
    const save = async (body: Readable) => {
      const file = createWriteStream(path);
      await pipeline(body, file);
      if (listed && file.bytesWritten !== listed.byteCount)
        throw new Error(`the reply has ${file.bytesWritten} bytes, and the object was listed with ${listed.byteCount}`);
      return true;
    };
    return (await this.get(key, listed?.etag, save)) ?? false;
  }

  head(key: string): Promise<HeadObjectOutput | undefined> {
    return this.request('read', key, () =>
      this.client
        .send(new HeadObjectCommand(this.object(key)))
        .catch((error) => (isMissingObject(error) ? undefined : Promise.reject(error))),
    );
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    await this.request('write', key, () =>
      this.client.send(new PutObjectCommand({ ...this.object(key), Body: bytes })),
    );
  }

  /**
   * Returns whether this call created the object. A refusal does not settle that: if our write landed and its reply was
   * lost, the retry is refused because of our own object. Reporting a lost race then would cause a double commit.
   */
  async putIfAbsent(key: string, bytes: Uint8Array): Promise<boolean> {
    const id = randomUUID();
    for (let attempt = 1; attempt <= ATTEMPTS_MAX; attempt++) {
      const outcome = await this.tryPutIfAbsent(key, bytes, id).catch((error: ProteusError) => error);
      if (outcome === 'created') return true;
      if (outcome instanceof ProteusError && outcome.code === 'UNSUPPORTED') throw outcome;
      const found = await this.head(key).catch((error) =>
        Promise.reject(inDoubt(outcome instanceof Error ? outcome : error)),
      );
      if (found) return found.Metadata?.[WRITE_ID] === id;
      if (outcome instanceof Error) throw inDoubt(outcome);
      await pause(attempt);
    }
    throw inDoubt(failure('write', this.urlOf(key), `it met a conflicting request ${ATTEMPTS_MAX} times`));
  }

  async delete(key: string): Promise<void> {
    await this.request('delete', key, () => this.client.send(new DeleteObjectCommand(this.object(key))));
  }

  /** The names of the objects and folders directly inside a folder. */
  async names(folder: string): Promise<string[]> {
    const start = this.prefixOf(folder).length;
    const names: string[] = [];
    for await (const { Contents = [], CommonPrefixes = [] } of this.listings(folder, '/')) {
      for (const { Key = '' } of Contents) names.push(Key.slice(start));
      for (const { Prefix = '' } of CommonPrefixes) names.push(Prefix.slice(start, -1));
    }
    return names.filter((name) => name !== '');
  }

  /** Lists all objects below a folder, except the empty ones by which some tools mark a folder. */
  async *objects(folder: string): AsyncGenerator<ListedObject> {
    for await (const { Contents = [] } of this.listings(folder, undefined)) {
      for (const { Key = '', Size = 0, LastModified = new Date(), ETag = '' } of Contents) {
        if (Key.endsWith('/')) continue;
        yield { key: Key.slice(this.address.prefix.length), byteCount: Size, modifiedMs: +LastModified, etag: ETag };
      }
    }
  }

  ignoresConditions(): ProteusError {
    return new ProteusError(
      'UNSUPPORTED',
      `The store behind ${this.url} does not honour conditional writes (If-None-Match), so two writers could overwrite each other's commits. Nothing was committed. Upgrade the store, or use one that does.`,
    );
  }

  close(): void {
    this.client.destroy();
  }

  /** Status 412 means that the object exists, and 409 that another write of it is under way, which may yet fail. */
  private tryPutIfAbsent(key: string, bytes: Uint8Array, id: string): Promise<'created' | 'refused'> {
    const input = { ...this.object(key), Body: bytes, IfNoneMatch: '*', Metadata: { [WRITE_ID]: id } };
    return this.request('write', key, async () => {
      try {
        await this.client.send(new PutObjectCommand(input));
        return 'created';
      } catch (error) {
        if (statusOf(error) === 412 || statusOf(error) === 409) return 'refused';
        throw statusOf(error) === 501 ? this.ignoresConditions() : error;
      }
    });
  }

  private get<Result>(
    key: string,
    etag: string | undefined,
    consume: (body: Readable) => Promise<Result>,
  ): Promise<Result | undefined> {
    return this.request('read', key, async () => {
      for (let attempt = 1; ; attempt++) {
        const response = await this.client
          .send(new GetObjectCommand({ ...this.object(key), IfMatch: etag }))
          .catch((error) => (isMissingObject(error) || statusOf(error) === 412 ? undefined : Promise.reject(error)));
        if (!response) return undefined;
        try {
          return await consume(response.Body as Readable);
        } catch (error) {
          if (attempt === ATTEMPTS_MAX || hasCode(error, 'ENOSPC', 'EACCES', 'EROFS')) throw error;
        }
        await pause(attempt);
      }
    });
  }

  private async *listings(folder: string, delimiter: string | undefined): AsyncGenerator<ListObjectsV2Output> {
    const input = { Bucket: this.address.bucket, Prefix: this.prefixOf(folder), Delimiter: delimiter };
    for (let token: string | undefined; ; ) {
      const command = new ListObjectsV2Command({ ...input, ContinuationToken: token });
      const listing = await this.request('list', folder, () => this.client.send(command));
      yield listing;
      if (!listing.IsTruncated) return;
      token = listing.NextContinuationToken;
    }
  }

  private request<Result>(verb: string, key: string, send: () => Promise<Result>): Promise<Result> {
    return this.limit(send).catch((error) => Promise.reject(failure(verb, this.urlOf(key), error)));
  }

  private object(key: string) {
    return { Bucket: this.address.bucket, Key: this.address.prefix + key };
  }

  private prefixOf(folder: string): string {
    return folder === '' ? this.address.prefix : `${this.address.prefix}${folder}/`;
  }

  private urlOf(key: string): string {
    return `${this.url}/${key}`;
  }
}

function inDoubt({ message }: Error): ProteusError {
  const doubt = 'That write may still have landed. Files and topics can simply be run again: none is stored twice.';
  return new ProteusError('STORAGE_FAILED', `${message} ${doubt}`);
}

/** Waits for a random time, so that two writers in conflict do not retry at the same moment. */
function pause(attempt: number): Promise<void> {
  return sleep(Math.random() * FIRST_PAUSE_MS * 2 ** attempt);
}
