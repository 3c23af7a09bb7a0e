import { AsyncByteQueue, type RecordBatch, RecordBatchStreamWriter, type Schema } from 'apache-arrow';

/** Keeps what is written to it until that is taken. */
class Collector extends AsyncByteQueue {
  private pieces: Uint8Array[] = [];

  override write(piece: Uint8Array): void {
    this.pieces.push(piece);
  }

  take(): Uint8Array {
    return Buffer.concat(this.pieces.splice(0));
  }
}

/** Writes Arrow's IPC stream. Each call returns its bytes, so that the caller controls the backpressure. */
export class IpcWriter {
  private readonly collector = new Collector();
  private readonly writer = new RecordBatchStreamWriter();

  constructor(schema: Schema) {
    this.writer.reset(this.collector, schema);
  }

  write(batch: RecordBatch): Uint8Array {
    this.writer.write(batch);
    return this.collector.take();
  }

  end(): Uint8Array {
    this.writer.finish();
    return this.collector.take();
  }
}
