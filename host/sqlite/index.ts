export { openFile, openMemory, openReadOnly, openTemporary, type SqliteDatabase } from "./database.js";
export { damagedError, isStorageError, sqlOf, withStorageErrors } from "./storage.js";
