const names = /* @__PURE__ */ new WeakMap<object, string>();

/** Stands for a function or another object in a key. It equals no other's name, in this process or any other. */
export function nameOf(object: object): string {
  const name = names.get(object) ?? crypto.randomUUID();
  names.set(object, name);
  return name;
}
