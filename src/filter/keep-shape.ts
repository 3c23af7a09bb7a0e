/**
 * The newest instance of each class that hot loops use, kept alive so that V8 keeps the class's shape (hidden class).
 * When a full garbage collection finds no instance, V8 drops the shape and all compiled code that used it. A thread
 * that builds filters has about one such collection a page, and would spend more time compiling than building.
 */
let newest: Map<unknown, object> | undefined;

/** Turns `keepShape` on. Call it only in a thread that just builds filters, since kept instances hold memory. */
export function startKeepingShapes(): void {
  newest ??= new Map();
}

export function keepShape(instance: object): void {
  newest?.set(instance.constructor, instance);
}
