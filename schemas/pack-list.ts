/** Lists an index's packs, which are files that each join many filter files: see docs/formats/filter-packs.md. */
import * as z from 'zod';

const pack = z.object({
  name: z.string().regex(/^[\w-]+\.pack$/),
  /** The name and length of each filter file in it, in order. */
  filters: z.array(z.tuple([z.string(), z.int().nonnegative()])),
});
export type Pack = z.output<typeof pack>;

export const packListSchema = z.object({ version: z.literal(1), packs: z.array(pack) });
