/** The setter of a name that programs were free to use before it was ours. What they assign hides our getter. */
export function setOwnProperty(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}
