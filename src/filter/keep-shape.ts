/**
 * When a full collection finds no instance of a class, V8 forgets the class's shape and drops all compiled code that
 * used it. A thread that builds page after page has such a collection for about each, and would spend more time
 * compiling than building. So there the classes in hot loops keep their newest instance alive.
 */
let newest: Map<unknown, object> | undefined;

/** For a thread that does nothing else, since the instances hold on to their memory. */
export function startKeepingShapes(): void {
  newest ??= new Map();
}

export function keepShape(instance: object): void {
  newest?.set(instance.constructor, instance);
}
