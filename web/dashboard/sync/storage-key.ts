// Where local storage has an account's devices. saved.ts has the format.

export function storageKey(accountId: string): string {
  return `stepwire.sync.${accountId}`;
}

export function hasDevice(accountId: string): boolean {
  try {
    return storageKey(accountId) in localStorage;
  } catch {
    // The user has blocked site data.
    return false;
  }
}
