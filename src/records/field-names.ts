/** Looks up a field's name, ignoring case. If that fails, it also treats spaces and dashes as underscores. */
export class NameMatcher<Target> {
  private readonly exact = new Map<string, Target>();
  private readonly loose = new Map<string, Target>();

  add(name: string, target: Target): void {
    this.exact.set(exactForm(name), target);
    if (!this.loose.has(looseForm(name))) this.loose.set(looseForm(name), target);
  }

  find(name: string): Target | undefined {
    return this.exact.get(exactForm(name)) ?? this.loose.get(looseForm(name));
  }
}

export function exactForm(name: string): string {
  return name.trim().toLowerCase();
}

export function looseForm(name: string): string {
  // Most names need only lower case. Skipping the rest matters in a record with a million names.
  if (!/[^\w.]/.test(name)) return name.toLowerCase();
  return exactForm(name)
    .normalize()
    .replaceAll(/[\s-]+/g, '_');
}
