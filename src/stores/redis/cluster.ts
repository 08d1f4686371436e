/** Who serves each slot, as ioredis and node-redis tell it. */
export type SlotMap = readonly (readonly string[] | { readonly master?: { readonly address?: string } } | undefined)[];

const SLOTS = 16_384;

/** The address of the node that has the key. Its slot is the CRC-16 of the key, or of the part in its first braces. */
export function nodeOf(slots: SlotMap, key: string): string {
  let sum = 0;
  for (const byte of Buffer.from(/^[^{]*\{([^}]+)\}/.exec(key)?.[1] ?? key)) {
    sum ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) sum = ((sum << 1) ^ (sum & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  const owner = slots[sum % SLOTS] ?? [];
  return ("length" in owner ? owner[0] : owner.master?.address) ?? "";
}
